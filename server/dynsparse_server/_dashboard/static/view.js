// One hypergraph on the page. Each has elements of its own, so a late reply cannot land in another's.

import { Remote } from "./api.js";
import { setUpAudit } from "./audit.js";
import { drawBuckets, drawDigits } from "./buckets.js";
import { drawChart } from "./chart.js";
import { setUpCuts } from "./cuts.js";
import { setText } from "./elements.js";
import { setUpDownload, setUpUpload } from "./files.js";
import { setUpClassify, setUpPartition } from "./groups.js";
import { History } from "./history.js";
import { counted, percent, whole } from "./numbers.js";

export class View {
  history = new History();
  #remote;
  #elements;
  #parts = {};
  #layout = null;
  #offerFormats;

  constructor(summary) {
    this.settings = settingsOf(summary);
    this.#remote = new Remote(summary.name);
    const content = document.importNode(document.getElementById("hypergraph").content, true);
    this.#elements = [...content.children];
    const parts = this.#parts;
    for (const part of content.querySelectorAll("[data-part]")) parts[part.dataset.part] = part;
    parts.name.textContent = summary.name;
    parts.settings.textContent = this.settings;
    parts.logarithmic.addEventListener("change", () => this.drawCharts());
    setUpAudit(parts.audit, this.#remote, summary.epsilon);
    setUpCuts(parts, this.#remote);
    setUpPartition(parts.partition, this.#remote, summary.name);
    setUpClassify(parts.classify, this.#remote, summary.name);
    setUpUpload(parts, this.#remote);
    this.#offerFormats = setUpDownload(parts, this.#remote, summary.name);
  }

  /** Resolves to the count of updates. The buckets are fetched only if a write has moved them. */
  async fetchLayout(summary, signal) {
    if (this.#layout?.version !== summary.version) {
      this.#layout = await this.#remote.get("/buckets", signal);
      drawDigits(this.#parts.digits, this.#layout);
      drawBuckets(this.#parts.buckets, this.#layout);
    }
    return this.#layout.updates;
  }

  /** The server may restart meanwhile, and then the same version has other buckets. */
  interrupt() {
    this.#layout = null;
    this.history.interrupt();
  }

  showIn(container, summary) {
    const parts = this.#parts;
    if (!container.contains(parts.name)) container.replaceChildren(...this.#elements);
    const { arcs, distinct_arcs: distinct, sparsifier_arcs: kept } = summary;
    const { rate } = this.history.samples.at(-1);
    this.#offerFormats(summary);
    parts["no-arcs"].hidden = arcs > 0;
    setText(parts.rows, whole(arcs));
    setText(parts["rows-note"], `over ${counted(summary.vertices, "vertex", "vertices")}`);
    setText(parts.distinct, whole(distinct));
    setText(parts.kept, whole(kept));
    setText(parts["kept-note"], distinct ? `${percent(kept / distinct)} of the distinct arcs` : "none yet");
    setText(parts.rate, rate === null ? "–" : rate > 0 && rate < 10 ? rate.toFixed(1) : whole(rate));
    setText(parts["rate-note"], `at version ${whole(summary.version)}`);
    const sizes = `${whole(arcs)} rows, ${whole(distinct)} distinct arcs, ${whole(kept)} sparsifier arcs`;
    parts["size-chart"].ariaLabel = `Size over time. Now ${sizes}.`;
    parts["rate-chart"].ariaLabel = `Update rate over time. Now ${whole(rate ?? 0)} a second.`;
    this.drawCharts();
  }

  drawCharts() {
    const [parts, { samples }] = [this.#parts, this.history];
    if (!parts.name.isConnected) return;
    drawChart(parts["size-chart"], samples, ["rows", "distinct", "kept"], parts.logarithmic.checked);
    drawChart(parts["rate-chart"], samples, ["rate"]);
  }

  focus() {
    this.#parts.name.focus({ preventScroll: true });
  }
}

/** Settings never change, so other ones under the same name mean another hypergraph. */
export function settingsOf({ epsilon, coreset_size: coresetSize, sampling, window, seed }) {
  const accuracy = epsilon === null ? `coreset size ${whole(coresetSize)}` : `ε = ${epsilon}`;
  const limit = window === null ? [] : [`window of ${whole(window)}`];
  return [accuracy, `${sampling} sampling`, ...limit, `seed ${seed}`].join(" · ");
}
