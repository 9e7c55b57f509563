// The binary counter as a picture: its digits, and for each bucket a bar that is cut into its levels.

import { html, svg } from "./elements.js";
import { counted, whole } from "./numbers.js";

// Sizes fall by half from bucket to bucket, so the youngest would otherwise not show.
const SHORTEST_BAR = 0.02;
const DIGITS = 8;

/** The counter carries by the top bits of the buckets' sizes. The eight highest places are shown. */
export function drawDigits(strip, { buckets }) {
  const bits = buckets.filter(({ arcs }) => arcs > 0).map(({ arcs }) => 31 - Math.clz32(arcs));
  const highest = Math.max(DIGITS - 1, ...bits.map((bit) => bit + 1));
  const places = Array.from({ length: DIGITS }, (_, index) => highest - index);
  const counts = places.map((place) => bits.filter((bit) => bit === place).length);
  const digits = places.map((place, index) => {
    const digit = html("b", { class: counts[index] ? "set" : "" }, counts[index]);
    return html("div", {}, digit, html("small", {}, "2", html("sup", {}, place)));
  });
  strip.replaceChildren(...digits);
  strip.ariaLabel = `The counter reads ${counts.join(" ")}, from 2 to the power ${highest} down`;
}

export function drawBuckets(list, { buffer, buckets }) {
  const largest = Math.max(1, buffer, ...buckets.map((bucket) => bucket.arcs));
  const rows = buckets.map(({ arcs, levels }, index) => {
    const kept = levels.reduce((sum, size) => sum + size, 0);
    const used = counted(levels.filter(Boolean).length, "level");
    const parts = levels.map((size, level) => ({
      size,
      kind: level ? "deep" : "kept",
      depth: level / Math.max(1, levels.length - 1),
      title: `Level ${level} keeps ${counted(size, "arc")}`,
    }));
    parts.push({ size: arcs - kept, kind: "dropped", title: `${whole(arcs - kept)} sampled away` });
    const caption = `keeps ${whole(kept)} of ${whole(arcs)}, in ${used}`;
    const sizes = html("small", { class: "muted" }, `By level: ${levels.map(whole).join(" + ") || 0}`);
    return row(`Bucket ${index + 1}`, caption, bar(parts, arcs, largest), sizes);
  });
  const waiting = `${counted(buffer, "arc")}, kept exactly`;
  const waitingBar = bar([{ size: buffer, kind: "kept", title: waiting }], buffer, largest);
  list.replaceChildren(...rows, row("Buffer", waiting, waitingBar));
}

function row(name, caption, ...picture) {
  const words = html("p", {}, html("b", {}, name), html("span", { class: "muted" }, caption));
  return html("li", {}, words, ...picture);
}

function bar(parts, total, largest) {
  const percentPerArc = (100 * Math.max(total / largest, SHORTEST_BAR)) / total;
  const present = parts.filter((part) => part.size > 0);
  let before = 0;
  const pieces = present.map(({ size, kind, depth = 0, title }) => {
    const place = { x: `${before * percentPerArc}%`, width: `${size * percentPerArc}%` };
    const piece = svg("rect", { ...place, height: "100%", class: kind }, svg("title", {}, title));
    piece.style.setProperty("--depth", `${40 + 60 * depth}%`);
    before += size;
    return piece;
  });
  const description = present.map((part) => part.title).join("; ") || "Empty";
  return svg("svg", { role: "img", "aria-label": description }, ...pieces);
}
