/** @import { Hub } from "./hub.js" */
/** @import { Exchange } from "./types.js" */
import { checkField, element, field, fill, setOptions, setText, tableHead } from "./dom.js";

const MOST_KEPT = 2000;
const MOST_SHOWN = 100;
const VALUES_SHOWN = 8;
const COLUMNS = ["time", "device", "function", "registers", "values", "duration", "outcome"];

/** The live exchanges, newest first. */
export class TrafficPage extends HTMLElement {
  #device = element("select", { onchange: () => this.#filter() });
  #errorsOnly = element("input", { type: "checkbox", onchange: () => this.#filter() });
  #withBytes = element("input", { type: "checkbox", onchange: () => this.#redraw() });
  #pause = element("button", { onclick: () => this.#setPaused(!this.#isPaused) });
  #status = element("p", { className: "hint", role: "status" });
  #body = element("tbody");
  /** @type {Exchange[]} */
  #all = [];
  /** @type {Exchange[]} Kept apart, so that a busy line does not push a rare error out. */
  #matching = [];
  #skipped = 0;
  #isPaused = false;
  /** @type {(() => void) | undefined} */
  #unsubscribe;
  #hub;
  #clock;

  /** @param {Hub} hub */
  constructor(hub) {
    super();
    this.#hub = hub;
    const { text } = hub;
    this.#clock = new Intl.DateTimeFormat(hub.language, {
      hour: "2-digit",
      minute: "2-digit",
      second: "2-digit",
      fractionalSecondDigits: 3,
      hourCycle: "h23",
    });
    const controls = element(
      "div",
      { className: "controls" },
      field(text("traffic.device"), this.#device),
      checkField(text("traffic.errors_only"), this.#errorsOnly),
      checkField(text("traffic.bytes"), this.#withBytes),
      this.#pause,
      element("button", { onclick: () => this.#download() }, text("traffic.download")),
    );
    const head = tableHead(COLUMNS.map((name) => text(`traffic.${name}`)));
    const table = element("table", { className: "traffic" }, head, this.#body);
    this.append(element("section", { className: "card" }, controls, this.#status, table));
    this.#setPaused(false);
  }

  disconnectedCallback() {
    this.#stop();
  }

  update() {
    const devices = this.#hub.overview?.devices ?? [];
    setOptions(this.#device, [
      ["", this.#hub.text("traffic.all")],
      ...devices.map(({ id, name }) => /** @type {[string, string]} */ ([id, name])),
    ]);
    // This also resumes after a lost connection.
    if (this.#isPaused || !this.isConnected) return;
    this.#unsubscribe ??= this.#hub.subscribe("traffic", {}, this.#add.bind(this), () =>
      this.#stop(),
    );
  }

  /** @param {string} id */
  showDevice(id) {
    this.#device.value = id;
    this.#filter();
  }

  #stop() {
    this.#unsubscribe?.();
    this.#unsubscribe = undefined;
  }

  /** @param {boolean} isPaused */
  #setPaused(isPaused) {
    this.#isPaused = isPaused;
    setText(this.#pause, this.#hub.text(isPaused ? "traffic.resume" : "traffic.pause"));
    if (isPaused) this.#stop();
    this.update();
    this.#showStatus();
  }

  /** @param {Exchange} row */
  #matches = (row) =>
    (!this.#device.value || row.device === this.#device.value) &&
    (!this.#errorsOnly.checked || Boolean(row.error));

  /** @param {{rows: Exchange[], skipped: number}} batch */
  #add({ rows, skipped }) {
    const matching = rows.filter(this.#matches);
    this.#all = this.#all.concat(rows).slice(-MOST_KEPT);
    this.#matching = this.#matching.concat(matching).slice(-MOST_KEPT);
    this.#skipped += skipped;
    this.#draw(matching);
  }

  #filter() {
    this.#matching = this.#all.filter(this.#matches);
    this.#redraw();
  }

  #redraw() {
    fill(this.#body);
    this.#draw(this.#matching);
  }

  /** @param {Exchange[]} rows */
  #draw(rows) {
    for (const row of rows.slice(-MOST_SHOWN)) {
      const cells = this.#texts(row, VALUES_SHOWN).map((text) => element("td", {}, text));
      if (this.#withBytes.checked) {
        cells[COLUMNS.indexOf("values")]?.append(element("code", {}, bytesOf(row).join("\n")));
      }
      this.#body.prepend(element("tr", { className: row.error ? "failed" : "" }, ...cells));
    }
    while (this.#body.childElementCount > MOST_SHOWN) this.#body.lastChild?.remove();
    this.#showStatus();
  }

  #showStatus() {
    const { text } = this.#hub;
    const state = this.#isPaused ? "paused" : this.#matching.length ? "live" : "waiting";
    const skipped = this.#skipped ? ` ${text("traffic.skipped", { count: this.#skipped })}` : "";
    setText(
      this.#status,
      text(`traffic.${state}`, { shown: MOST_SHOWN, kept: MOST_KEPT }) + skipped,
    );
  }

  /**
   * Return a text for each column.
   * @param {Exchange} row
   * @param {number} mostValues
   */
  #texts(row, mostValues) {
    const hub = this.#hub;
    const { address, table, start = 0, count = 1, values = [] } = row;
    const name = hub.device(row.device)?.name;
    const device = address === undefined ? "" : name ? `${name} (${address})` : `${address}`;
    const shown = values.slice(0, mostValues).map(Number).join(" ");
    return [
      this.#clock.format(1000 * row.time),
      row.source === "other" ? hub.text("traffic.other_master", { device }) : device,
      row.function === undefined ? "" : this.#functionText(row.function),
      table ? hub.span(table, start, count) : "",
      row.masked ? hub.text("traffic.masked") : shown + (values.length > mostValues ? " …" : ""),
      row.ms === undefined ? "" : hub.milliseconds(row.ms),
      hub.outcome(row),
    ];
  }

  /** @param {number} code */
  #functionText(code) {
    const kind = code <= 4 ? "read" : [5, 6, 15, 16].includes(code) ? "write" : "other_function";
    return this.#hub.text(`traffic.${kind}`, { code });
  }

  #download() {
    const lines = [
      COLUMNS.map((name) => this.#hub.text(`traffic.${name}`)),
      ...this.#matching.map((row) => [...this.#texts(row, Infinity), ...bytesOf(row)]),
    ].map((cells) => `${cells.map((cell) => cell.replace(/\s/g, " ")).join("\t")}\n`);
    const href = URL.createObjectURL(new Blob(lines, { type: "text/plain;charset=utf-8" }));
    element("a", { href, download: "rs485-traffic.txt" }).click();
    // The companion apps fetch it a moment later.
    setTimeout(() => URL.revokeObjectURL(href), 10_000);
  }
}

/** @param {Exchange} row */
function bytesOf({ request, reply }) {
  return [request && `→ ${request}`, reply && `← ${reply}`].flatMap((line) => line || []);
}

customElements.define("rs485-traffic-page", TrafficPage);
