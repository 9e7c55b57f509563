// Partitioning the vertices, and classifying them from a few that are known.

import { html } from "./elements.js";
import { note, onSubmit, save, vertexList } from "./forms.js";
import { counted, inLabelOrder, real, whole } from "./numbers.js";

const MOST_GROUPS = 50;
const MOST_OPEN = 2;

export function setUpPartition(form, remote, name) {
  onSubmit(form, async (_, show) => {
    show(note("Searching…"), html("progress", { "aria-label": "Searching" }));
    const { parts, imbalance } = form.elements;
    const found = await remote.ask("/partition", { parts: parts.valueAsNumber, imbalance: imbalance.valueAsNumber / 100 });
    const words = "is the weight of the full hypergraph’s arcs that span parts";
    return [
      html("p", { class: "verdict" }, html("strong", {}, real(found.cut)), " ", words),
      ...groups(found.parts, (part) => `Part ${part}`),
      footer(`At version ${whole(found.version)}.`, found.parts, `${name}-parts.json`),
    ];
  });
}

export function setUpClassify(form, remote, name) {
  onSubmit(form, async (_, show) => {
    const known = knownIn(form.elements.known.value);
    show(note("Solving…"), html("progress", { "aria-label": "Solving" }));
    const { labels, version } = await remote.ask("/classify", { known: Object.fromEntries(known) });
    const gained = Object.keys(labels).length - known.size;
    const hint = gained ? "" : " Vertices must match exactly, and labels spread only from tail to head.";
    const words = `${counted(gained, "more vertex", "more vertices")} labelled, at version ${whole(version)}.`;
    return [...groups(labels, (label) => label), footer(words + hint, labels, `${name}-labels.json`)];
  });
}

/** Each line is a vertex and its label, which the last tab divides, or else the last comma. */
function knownIn(text) {
  const known = new Map();
  text.split("\n").forEach((line, index) => {
    if (!line.trim()) return;
    const at = line.lastIndexOf(line.includes("\t") ? "\t" : ",");
    const [vertex, label] = [line.slice(0, Math.max(at, 0)).trim(), line.slice(at + 1).trim()];
    if (!vertex || !label) throw new Error(`Line ${index + 1} needs a vertex, a comma and a label.`);
    if ((known.get(vertex) ?? label) !== label) throw new Error(`Line ${index + 1} gives “${vertex}” a second label.`);
    known.set(vertex, label);
  });
  if (!known.size) throw new Error("Give at least one vertex and its label.");
  return known;
}

function groups(groupOf, titleOf) {
  const members = Map.groupBy(Object.keys(groupOf), (vertex) => groupOf[vertex]);
  const lists = [...members.keys()].sort(inLabelOrder).slice(0, MOST_GROUPS).map((group) => {
    const vertices = members.get(group).sort(inLabelOrder);
    const summary = `${titleOf(group)}: ${counted(vertices.length, "vertex", "vertices")}`;
    return vertexList(summary, vertices.map((vertex) => [vertex]), members.size <= MOST_OPEN);
  });
  const more = members.size > MOST_GROUPS ? [note(`and ${whole(members.size - MOST_GROUPS)} more`)] : [];
  return [html("div", { class: "groups" }, ...lists, ...more)];
}

function footer(words, result, file) {
  const button = html("button", { type: "button", class: "quiet" }, "Save as JSON");
  button.addEventListener("click", () => save(new Blob([JSON.stringify(result)]), file));
  return note(words, " ", button);
}
