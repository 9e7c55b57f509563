// What the forms share: one submission at a time, and its result or its error in `.outcome`.

import { html } from "./elements.js";
import { difference, real, whole } from "./numbers.js";

const MOST_CHIPS = 500;
// A browser reads the blob after the click has returned.
const BLOB_MILLISECONDS = 60_000;

/**
 * `act(button, show)` resolves to the elements of the result, and may `show` others meanwhile.
 * The buttons are not disabled while it runs, since that would take the keyboard's focus away.
 */
export function onSubmit(form, act) {
  const show = (...elements) => form.querySelector(".outcome").replaceChildren(...elements);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.classList.contains("busy")) return;
    form.classList.add("busy");
    try {
      show(...(await act(event.submitter, show)));
    } catch (error) {
      show(html("p", { class: "error", role: "alert" }, error.message));
    } finally {
      form.classList.remove("busy");
    }
  });
}

export function note(...children) {
  return html("p", { class: "muted" }, ...children);
}

export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), BLOB_MILLISECONDS);
}

/** A quantity of the full hypergraph beside the sparsifier's. */
export function comparison(exact, approximate) {
  const cell = (term, text) => html("div", {}, html("dt", {}, term), html("dd", {}, text));
  return html(
    "dl",
    { class: "comparison" },
    cell("Exact", real(exact)),
    cell("Sparsifier", real(approximate)),
    cell("Difference", difference(approximate, exact)),
  );
}

/** A list of vertices that can be folded away. Each entry is a label and what to say after it. */
export function vertexList(summary, entries, open = true) {
  const chips = entries
    .slice(0, MOST_CHIPS)
    .map(([label, ...more]) => html("li", {}, html("bdi", {}, label), ...more));
  if (entries.length > MOST_CHIPS) {
    chips.push(html("li", {}, `and ${whole(entries.length - MOST_CHIPS)} more`));
  }
  const list = html("ul", { class: "chips" }, ...chips);
  return html("details", open ? { open: "" } : {}, html("summary", {}, summary), list);
}
