/** @import { Hub } from "./hub.js" */
/** @import { Device, Overview } from "./types.js" */
import { lastHourChart } from "./chart.js";
import { element, fill, labelledCell, setText, tableHead } from "./dom.js";
import { deviceUrl, modeText } from "./hub.js";

const FIGURES = /** @type {const} */ ([
  "address",
  "state",
  "reply",
  "share",
  "learnt",
  "errors",
  "hour",
]);
const CLIENT_COUNTS = /** @type {const} */ (["connections", "requests", "refused", "unanswered"]);

/** @typedef {(page: "traffic" | "explore", deviceId: string) => void} Open */

/** The line's load and clients, and a row for each device. */
export class LinePage extends HTMLElement {
  #summary = element("section", { className: "card" });
  #table = element("table", { className: "stacking devices" });
  #empty = element("p");
  /** @type {Map<string, DeviceRow>} */
  #rows = new Map();
  #hub;
  #open;

  /**
   * @param {Hub} hub
   * @param {Open} open
   */
  constructor(hub, open) {
    super();
    this.#hub = hub;
    this.#open = open;
    const columns = ["device", ...FIGURES].map((name) => hub.text(`line.${name}`));
    this.#table.append(tableHead(columns));
    const hint = element("p", { className: "hint" }, hub.text("line.hint"));
    this.append(
      this.#summary,
      element("section", { className: "card" }, this.#table, this.#empty, hint),
    );
  }

  update() {
    const { overview, text } = this.#hub;
    if (!overview) return;
    this.#showSummary(overview);
    setText(this.#empty, overview.devices.length ? "" : text("line.empty"));
    for (const [id, row] of this.#rows) {
      if (this.#hub.device(id)) continue;
      row.body.remove();
      this.#rows.delete(id);
    }
    for (const device of overview.devices) {
      let row = this.#rows.get(device.id);
      if (!row) {
        row = new DeviceRow(this.#hub, device.id, this.#open);
        this.#rows.set(device.id, row);
        this.#table.append(row.body);
      }
      row.update(device);
    }
  }

  /** @param {string} id */
  showDevice(id) {
    const body = this.#rows.get(id)?.body;
    body?.classList.add("chosen");
    body?.scrollIntoView({ block: "center" });
  }

  /** @param {Overview} overview */
  #showSummary({ port, up, load, warnings, sharing }) {
    const hub = this.#hub;
    const bar = element("div", { className: "load" });
    bar.style.setProperty("--load", `${load}%`);
    const problems = up ? warnings : ["link_down"];
    fill(
      this.#summary,
      element("h2", {}, hub.text("line.load", { percent: hub.percent(load) })),
      bar,
      element("p", { className: "hint" }, port),
      ...problems.map((key) =>
        element("p", { className: "notice warning" }, hub.text(`advice.${key}`)),
      ),
      sharing && element("h3", {}, hub.text("clients.title", { port: `${sharing.port}` })),
      sharing && this.#clients(sharing.clients),
    );
  }

  /** @param {NonNullable<Overview["sharing"]>["clients"]} clients */
  #clients(clients) {
    const { text } = this.#hub;
    const rows = Object.entries(clients).map(([address, counts]) =>
      element(
        "tr",
        {},
        element("th", { scope: "row" }, address || text("clients.others")),
        ...CLIENT_COUNTS.map((key) => labelledCell(text(`clients.${key}`), `${counts[key]}`)),
      ),
    );
    if (!rows.length) return element("p", { className: "hint" }, text("clients.none"));
    const head = tableHead(["client", ...CLIENT_COUNTS].map((key) => text(`clients.${key}`)));
    return element("table", { className: "stacking" }, head, element("tbody", {}, ...rows));
  }
}

/** One device. Its links are made once, so that they keep the keyboard's focus. */
class DeviceRow {
  #name = element("a");
  #model = element("div", { className: "hint" });
  #advice = element("p", { className: "notice warning" });
  #hub;
  #cells;

  /**
   * @param {Hub} hub
   * @param {string} id
   * @param {Open} open
   */
  constructor(hub, id, open) {
    this.#hub = hub;
    this.#cells = FIGURES.map((name) => labelledCell(hub.text(`line.${name}`)));
    const pages = /** @type {const} */ (["traffic", "explore"]).map((page) =>
      element(
        "button",
        { className: "link", onclick: () => open(page, id) },
        hub.text(`${page}.title`),
      ),
    );
    const settings = element("a", { href: hub.settingsUrl }, hub.text("line.settings"));
    const links = element("div", { className: "links" }, settings, ...pages);
    const heading = element("th", { scope: "row" }, this.#name, this.#model, links);
    const below = element("td", { colSpan: FIGURES.length + 1 }, this.#advice);
    this.body = element(
      "tbody",
      {},
      element("tr", {}, heading, ...this.#cells),
      element("tr", { className: "advice" }, below),
    );
  }

  /** @param {Device} device */
  update(device) {
    const hub = this.#hub;
    setText(this.#name, device.name);
    if (device.registry_id) this.#name.href = deviceUrl(device.registry_id);
    setText(this.#model, device.model === device.name ? "" : (device.model ?? ""));
    const lost =
      device.state === "unreliable"
        ? `${hub.text("advice.losing", { percent: hub.percent(device.lost_percent ?? 0) })} `
        : "";
    setText(this.#advice, device.advice ? lost + hub.text(`advice.${device.advice}`) : "");
    const figures = this.#figures(device);
    FIGURES.forEach((name, index) => {
      const lines = figures[name].flatMap((line) => (line ? [element("div", {}, line)] : []));
      fill(/** @type {Element} */ (this.#cells[index]), ...lines);
    });
  }

  /**
   * Return the lines of each cell.
   * @param {Device} device
   * @returns {Record<(typeof FIGURES)[number], import("./dom.js").Child[]>}
   */
  #figures({ place, via, state, reply_ms, share, learnt, faults, last_hour }) {
    const hub = this.#hub;
    const parent = hub.device(via);
    const settings = parent
      ? hub.text("line.behind", { device: parent.name })
      : place && !hub.overview?.fixed_settings && `${place.baudrate} ${modeText(place.mode)}`;
    return {
      address: [place && `${place.address}`, element("span", { className: "hint" }, settings)],
      state: [element("span", { className: `state ${state}` }, hub.text(`state.${state}`))],
      reply: [typeof reply_ms === "number" && hub.milliseconds(reply_ms)],
      share: [share !== undefined && hub.percent(share)],
      learnt: this.#learnt(learnt ?? {}),
      errors: Object.entries(faults ?? {})
        .sort(([, one], [, other]) => other - one)
        .map(([outcome, count]) => `${hub.outcome({ outcome })}: ${count}`),
      hour: [last_hour && lastHourChart(hub, last_hour)],
    };
  }

  /** @param {NonNullable<Device["learnt"]>} learnt */
  #learnt({ limits = [], ignored = [], ...seconds }) {
    const hub = this.#hub;
    return [
      ...Object.entries(seconds).map(([key, value]) =>
        hub.text(`learnt.${key}`, { time: hub.milliseconds(1000 * value) }),
      ),
      ...limits.map(([size]) => hub.text("learnt.limit", { size })),
      ...ignored.map((span) => hub.text("learnt.ignored", { registers: hub.span(...span) })),
    ];
  }
}

customElements.define("rs485-line-page", LinePage);
