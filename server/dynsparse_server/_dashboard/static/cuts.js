// The cut explorer: a chosen cut or a minimum cut, exact beside approximate.

import { html } from "./elements.js";
import { comparison, note, onSubmit, vertexList } from "./forms.js";
import { counted, difference, inLabelOrder, real, whole } from "./numbers.js";

const ARCS_FOR_SUGGESTIONS = 1000;
const MOST_SUGGESTIONS = 2000;
const NOTHING_CUT = " No arc is cut. Labels must match exactly, and unknown ones are ignored.";

export function setUpCuts(parts, remote) {
  const [inside, outside] = [picker(parts.inside), picker(parts.outside)];
  for (const input of parts.cuts.querySelectorAll("input")) {
    input.addEventListener("focus", () => suggest(parts.vertices, remote));
  }
  onSubmit(parts.cuts, async (button, show) => {
    const [sources, sinks] = [inside(), outside()];
    if (!sources.length) throw new Error("Add at least one vertex inside.");
    if (button.value === "cut") return measured(remote, sources);
    if (!sinks.length) throw new Error("A minimum cut also needs a vertex outside.");
    show(note("Solving…"), html("progress", { "aria-label": "Solving" }));
    return minimised(remote, sources, sinks);
  });
}

async function measured(remote, side) {
  const { value, exact, version } = await remote.ask("/cut", { side, exact: true });
  const hint = exact ? "" : NOTHING_CUT;
  const size = counted(side.length, "vertex", "vertices");
  return [comparison(exact, value), note(`The cut with ${size} inside, at version ${whole(version)}.${hint}`)];
}

async function minimised(remote, sources, sinks) {
  const { value, side, exact, version } = await remote.ask("/min-cut", { sources, sinks, exact: true });
  const cost = await remote.ask("/cut", { side, exact: true });
  // A write between the two requests would make the comparison meaningless.
  const quality =
    cost.version === version
      ? ` In the full hypergraph, the sparsifier’s side weighs ${real(cost.exact)}:` +
        ` ${difference(cost.exact, exact.value)} from the optimum.`
      : "";
  const summary = `The sparsifier’s side: ${counted(side.length, "vertex", "vertices")}`;
  return [
    comparison(exact.value, value),
    note(`The minimum cut at version ${whole(version)}.${exact.value ? quality : NOTHING_CUT}`),
    vertexList(summary, side.sort(inLabelOrder).map((label) => [label])),
  ];
}

/** Returns a function that gives the chosen vertices, with the one that is being typed. */
function picker(element) {
  const [input, add, list] = element.querySelectorAll("input, button, ul");
  const chosen = new Set();
  const take = () => {
    const label = input.value;
    input.value = "";
    if (!label || chosen.has(label)) return;
    chosen.add(label);
    const remove = html("button", { type: "button", "aria-label": `Remove ${label}` }, "×");
    const chip = list.appendChild(html("li", {}, html("bdi", {}, label), remove));
    remove.addEventListener("click", () => {
      chosen.delete(label);
      chip.remove();
      input.focus();
    });
  };
  add.addEventListener("click", take);
  input.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.isComposing || !input.value) return;
    event.preventDefault();
    take();
  });
  return () => {
    take();
    return [...chosen];
  };
}

/** Offers the vertices of the oldest arcs. Any other can be typed, so a failure is no loss. */
async function suggest(datalist, remote) {
  const { arcs } = await remote.get(`/arcs?limit=${ARCS_FOR_SUGGESTIONS}`).catch(() => ({ arcs: [] }));
  const labels = new Set(arcs.flatMap((arc) => [...arc.tail, ...arc.head].map(String)));
  const offered = [...labels].slice(0, MOST_SUGGESTIONS).sort(inLabelOrder);
  datalist.replaceChildren(...offered.map((value) => html("option", { value })));
}
