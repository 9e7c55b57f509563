// The binary counter as a picture: its digits, and for each bucket a bar that is cut into its levels.

import { html, svg } from "./elements.js";
import { counted, short, whole } from "./numbers.js";

// Sizes fall by half from bucket to bucket, so the youngest would otherwise not show.
const SHORTEST_BAR = 0.02;
const DIGITS = 8;
const MOST_ROWS = 8;

const topBit = ({ arcs }) => 31 - Math.clz32(arcs || 1);

/** The counter carries by the top bits of the buckets' sizes. The eight highest places are shown. */
export function drawDigits(strip, { buckets }) {
  const bits = buckets.filter(({ arcs }) => arcs > 0).map(topBit);
  const highest = Math.max(DIGITS - 1, ...bits.map((bit) => bit + 1));
  const places = Array.from({ length: DIGITS }, (_, index) => highest - index);
  const counts = places.map((place) => bits.filter((bit) => bit === place).length);
  const digits = places.map((place, index) => {
    const digit = html("b", { class: counts[index] ? "set" : "" }, short(counts[index]));
    return html("div", {}, digit, html("small", {}, "2", html("sup", {}, place)));
  });
  strip.replaceChildren(...digits);
  strip.ariaLabel = `The counter reads ${counts.join(" ")}, from 2 to the power ${highest} down`;
}

export function drawBuckets(list, { buffer, buckets }) {
  const shown = buckets.length > MOST_ROWS ? bySize(buckets) : buckets.map((bucket, index) => ({ ...bucket, name: `Bucket ${index + 1}` }));
  const largest = Math.max(1, buffer, ...shown.map((bucket) => bucket.arcs));
  const rows = shown.map(({ name, arcs, levels }) => {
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
    return row(name, caption, bar(parts, arcs, largest), sizes);
  });
  const waiting = `${counted(buffer, "arc")}, kept exactly`;
  const waitingBar = bar([{ size: buffer, kind: "kept", title: waiting }], buffer, largest);
  list.replaceChildren(...rows, row("Buffer", waiting, waitingBar));
}

/** Buckets of like size, added up, largest first. The last row takes all the smaller ones. */
function bySize(buckets) {
  const bits = [...new Set(buckets.map(topBit))].sort((a, b) => b - a).slice(0, MOST_ROWS);
  const groups = Map.groupBy(buckets, (bucket) => Math.max(topBit(bucket), bits.at(-1)));
  return bits.map((bit) => {
    const [group, levels] = [groups.get(bit), []];
    for (const bucket of group) bucket.levels.forEach((size, level) => (levels[level] = (levels[level] ?? 0) + size));
    const arcs = group.reduce((sum, bucket) => sum + bucket.arcs, 0);
    const size = group.length > 1 ? ` of about ${short(arcs / group.length)}` : "";
    return { name: counted(group.length, "bucket") + size, arcs, levels };
  });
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
