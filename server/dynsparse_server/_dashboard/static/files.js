// Uploading a file, and downloading the sparsifier.

import { html } from "./elements.js";
import { FORMATS } from "./formats.js";
import { note, onSubmit, save } from "./forms.js";
import { counted } from "./numbers.js";

// Asking which formats fit copies the sparsifier, so a changing one is asked about only so often.
const LEAST_PAUSE_MILLISECONDS = 3000;
const PAUSE_PER_WAIT = 30;
const COLUMNS = { tail: "Tail column", head: "Head column", weight: "Weight column" };
const CONTROLS = [
  ["--column tail=NAME --column head=NAME", "“Tail column” and “Head column”"],
  [/--column (id=\S+) --column (vertex=[^\s,;]+)/, "“$1, $2” in “Other columns”"],
  ["--column id= ignores the ids of a table", "tick “Ignore ids” if they mean nothing"],
  [/--column weight=(?![\w'])/g, "“Ignore weights”"],
  [/--column (\w+)=('[^']*'|[\w.-]*)/g, columnControl],
  [/--format (\w+)/g, (_, name) => `the format “${FORMATS.find((format) => format.name === name)?.description ?? name}”`],
  [/--decimal( \. or --decimal ,)?/, "“Decimal mark”"],
  [/--vertex-separator/g, "“Vertex separator”"],
  ["--delimiter", "“Delimiter”"],
  ["--encoding", "“Encoding”"],
];

export function setUpUpload(parts, remote) {
  const form = parts.upload;
  const { file: chooser, format: formats } = form.elements;
  formats.append(...FORMATS.map(({ name, description }) => html("option", { value: name }, description)));
  parts.choose.addEventListener("click", () => {
    chooser.focus();
    chooser.click();
  });
  onSubmit(form, async (_, show) => {
    const [file] = chooser.files;
    const [words, bar] = [note("Sending…"), html("progress", { value: 0, "aria-label": "Upload" })];
    show(words, bar);
    const onProgress = (share) => {
      bar.value = share;
      if (share < 1) return;
      words.textContent = "Sent. The server is checking and applying it…";
      bar.removeAttribute("value");
    };
    const { applied, warnings } = await remote.upload(file, optionsOf(form, file), onProgress).catch((error) => {
      throw new Error(inPageTerms(error.message));
    });
    chooser.value = ""; // A second click must not add the same rows again.
    return [
      html("p", { class: "hint" }, `Applied ${counted(applied, "update")} from `, html("bdi", {}, file.name), "."),
      ...warnings.map((warning) => html("p", { class: "warning" }, inPageTerms(warning))),
    ];
  });
}

/** The readers advise flags of the command, for which the form has controls. */
function inPageTerms(message) {
  const plain = message
    .replace(/ \((columns=\.\.\.|\w+=True)\)/g, "")
    .replace("--skip-invalid", "“Skip invalid arcs”")
    .replace("--undirected", "“Undirected”");
  const worded = CONTROLS.reduce((text, [flag, control]) => text.replace(flag, control), plain);
  return worded === plain ? plain : `${worded}. See Reading options.`;
}

function columnControl(_, role, name) {
  if (!(role in COLUMNS)) return `${role}=${name} in “Other columns”`;
  return ["NAME", "NUMBER"].includes(name) ? `“${COLUMNS[role]}”` : `${name} in “${COLUMNS[role]}”`;
}

function optionsOf(form, file) {
  const given = [...new FormData(form)]
    .filter(([name, value]) => name !== "file" && value)
    .map(([name, value]) => [name, name === "vertex_separator" && value === "none" ? "" : value]);
  const columns = [...form.querySelectorAll("[data-role]")]
    .filter((input) => input.value)
    .map((input) => `${input.dataset.role}=${input.value}`);
  const others = form.querySelector("[data-roles]").value.split(",").map((entry) => entry.trim());
  const chosen = [...columns, ...others.filter(Boolean)].map((column) => ["column", column]);
  return new URLSearchParams([["filename", file.name], ...chosen, ...given]);
}

/** Returns a function that, given the summary, keeps only the formats on offer that can work. */
export function setUpDownload(parts, remote, name) {
  const writable = FORMATS.filter((format) => format.writable);
  const buttons = writable.map((format) => html("button", { value: format.name }, format.description));
  const offer = (fits) => writable.forEach((format, index) => (buttons[index].hidden = !fits(format)));
  offer((format) => format.holds === "arcs");
  parts.formats.append(...buttons);
  // A plain link could not carry the token.
  onSubmit(parts.download, async (button, show) => {
    const format = writable.find((format) => format.name === button.value);
    show(note("Writing…"));
    const [blob, file] = [await remote.download(format.name), `${name}-sparsifier${format.suffix}`];
    save(blob, file);
    return [note(html("bdi", {}, file), `, ${counted(blob.size, "byte")}.`)];
  });

  let [known, notBefore] = [null, 0];
  return async ({ version, arcs }) => {
    const asked = performance.now();
    if (!arcs) offer((format) => format.holds === "arcs");
    if (!arcs || version === known || asked < notBefore) return;
    notBefore = Infinity;
    const found = await remote.get("/sparsifier/formats").catch(() => null);
    notBefore = asked + Math.max(LEAST_PAUSE_MILLISECONDS, PAUSE_PER_WAIT * (performance.now() - asked));
    if (found === null) return;
    known = found.version;
    offer((format) => found.formats.includes(format.name));
  };
}
