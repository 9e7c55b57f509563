// Uploading a file, and downloading the sparsifier.

import { html } from "./elements.js";
import { FORMATS } from "./formats.js";
import { note, onSubmit } from "./forms.js";
import { counted } from "./numbers.js";

// A browser reads the blob after the click has returned.
const BLOB_MILLISECONDS = 60_000;
const CONTROLS = [
  [/--column tail=NAME --column head=NAME( \(columns=\.\.\.\))?/, "“Tail column” and “Head column”"],
  [/--column weight=(NAME|NUMBER)/, "“Weight column”"],
  [/--column weight=(?!\w)/, "“Ignore weights”"],
  ["--column id= ignores the ids of a table", "tick “Ignore ids” if they mean nothing"],
  [/--format edges/g, "the format “Edge list”"],
  [/--format hyperedges/g, "the format “Undirected hyperedges”"],
  [/--decimal( \. or --decimal ,)?/, "“Decimal mark”"],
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
  const plain = message.replace("--skip-invalid (skip_invalid=True)", "“Skip invalid arcs”");
  const worded = CONTROLS.reduce((text, [flag, control]) => text.replace(flag, control), plain);
  return worded === plain ? plain : `${worded}. See Reading options.`;
}

function optionsOf(form, file) {
  const given = [...new FormData(form)].filter(([name, value]) => name !== "file" && value);
  const columns = [...form.querySelectorAll("[data-role]")]
    .filter((input) => input.value)
    .map((input) => ["column", `${input.dataset.role}=${input.value}`]);
  return new URLSearchParams([["filename", file.name], ...columns, ...given]);
}

export function setUpDownload(parts, remote, name) {
  const writable = FORMATS.filter((format) => format.writable);
  parts.formats.append(...writable.map((format) => html("button", { value: format.name }, format.description)));
  // A plain link could not carry the token.
  onSubmit(parts.download, async (button, show) => {
    const format = writable.find((format) => format.name === button.value);
    show(note("Writing…"));
    const blob = await remote.download(format.name);
    const [href, download] = [URL.createObjectURL(blob), `${name}-sparsifier${format.suffix}`];
    html("a", { href, download }).click();
    setTimeout(() => URL.revokeObjectURL(href), BLOB_MILLISECONDS);
    return [note(html("bdi", {}, download), `, ${counted(blob.size, "byte")}.`)];
  });
}
