// The audit: the worst error found, against ε, and the vector that shows it.

import { html, svg } from "./elements.js";
import { comparison, note, onSubmit, vertexList } from "./forms.js";
import { counted, inLabelOrder, percent, rough, whole } from "./numbers.js";

/** `epsilon` is null for a hypergraph that was given a coreset size instead. */
export function setUpAudit(form, remote, epsilon) {
  onSubmit(form, async (_, show) => {
    show(note("Searching…"), html("progress", { "aria-label": "Searching" }));
    const found = await remote.ask("/audit", { seconds: Number(form.elements.seconds.value) || null });
    const error = found.error ?? Infinity;
    const tried = found.every_cut ? " Every cut was tried, but not every real vector." : "";
    return [
      verdict(error, epsilon),
      ...(epsilon === null ? [] : [gauge(error, epsilon)]),
      ...(error > 0 ? witness(found) : []),
      note(`At version ${whole(found.version)}.${tried}`),
    ];
  });
}

function verdict(error, epsilon) {
  const against =
    epsilon === null ? "no ε is set" : `${error > epsilon ? "above" : "below"} ε = ${percent(epsilon)}`;
  const words = `worst error found, a lower bound; ${against}`;
  return html("p", { class: "verdict" }, html("strong", {}, percent(error)), " ", words);
}

function gauge(error, epsilon) {
  const full = 1.25 * Math.max(epsilon, Math.min(error, 4 * epsilon));
  const place = (value) => `${100 * Math.min(1, value / full)}%`;
  const band = { y: 3, height: 10, rx: 5 };
  return svg(
    "svg",
    { class: "gauge", "aria-hidden": true },
    svg("rect", { ...band, class: "dropped", width: "100%" }),
    svg("rect", { ...band, class: error > epsilon ? "over" : "kept", width: place(error) }),
    svg("line", { x1: place(epsilon), x2: place(epsilon), y1: 0, y2: 16 }),
    svg("text", { x: 0, y: 29 }, "0"),
    svg("text", { x: place(epsilon), y: 29, "text-anchor": "middle" }, `ε = ${percent(epsilon)}`),
  );
}

function witness(found) {
  const entries = Object.entries(found.witness).sort((a, b) => b[1] - a[1] || inLabelOrder(a[0], b[0]));
  const isCut = entries.every(([, value]) => value === 1);
  const size = counted(entries.length, "vertex", "vertices");
  const summary = isCut ? `Witness: the cut with ${size} inside` : `Witness: values at ${size}, and 0 elsewhere`;
  const chips = entries.map(([label, value]) => (isCut ? [label] : [label, html("b", {}, rough(value))]));
  return [comparison(found.exact, found.approximate), vertexList(summary, chips)];
}
