/** @import { Hass, Localize } from "./types.js" */
import { element, fill, setOptions, setText } from "./dom.js";
import { ExplorePage } from "./explore-page.js";
import { DOMAIN, Hub } from "./hub.js";
import { LinePage } from "./line-page.js";
import { TrafficPage } from "./traffic-page.js";

const PAGES = { line: LinePage, traffic: TrafficPage, explore: ExplorePage };
const REFRESH_MS = 3000;

/** @typedef {keyof typeof PAGES} PageName */
/** @typedef {{entry_id: string, title: string, state: string}} Entry */

/** The frame around the pages. It keeps the chosen hub's figures fresh. */
class Panel extends HTMLElement {
  #root = this.attachShadow({ mode: "open" });
  #problem = element("p", { className: "notice error", role: "alert" });
  #content = element("div");
  #tabs = element("nav");
  /** @type {Hass | undefined} */
  #hass;
  /** @type {Hub | undefined} */
  #hub;
  /** @type {Partial<Record<PageName, InstanceType<(typeof PAGES)[PageName]>>>} */
  #pages = {};
  /** @type {PageName} */
  #shown = "line";
  #timer = 0;

  /** @param {Hass} hass Set anew for every change of any state. */
  set hass(hass) {
    const isNewLanguage = hass.language !== this.#hass?.language;
    this.#hass = hass;
    if (isNewLanguage) void this.#start(hass);
  }

  connectedCallback() {
    this.#timer = setInterval(() => document.hidden || this.#refresh(), REFRESH_MS);
  }

  disconnectedCallback() {
    clearInterval(this.#timer);
  }

  /** @param {Hass} hass */
  async #start(hass) {
    await hass.loadBackendTranslation("exceptions", DOMAIN);
    const localize = await hass.loadBackendTranslation("config_panel", DOMAIN);
    /** @type {Entry[]} */
    const entries = await hass.callWS({ type: "config_entries/get", domain: DOMAIN });
    const query = new URLSearchParams(location.search);
    const entry =
      entries.find(({ entry_id }) => entry_id === query.get("config_entry")) ??
      entries.find(({ state }) => state === "loaded") ??
      entries[0];
    const page = query.get("page") ?? "";
    if (Object.hasOwn(PAGES, page)) this.#shown = /** @type {PageName} */ (page);

    const hub = new Hub(hass, localize, entry?.entry_id ?? "");
    const style = new URL("panel.css", import.meta.url).href;
    this.#root.replaceChildren(
      element("link", { rel: "stylesheet", href: style }),
      this.#header(hub, entries, localize),
      element("main", {}, this.#problem, this.#content),
    );
    await this.#use(hub, query.get("device"));
  }

  /**
   * @param {Hub} hub
   * @param {Entry[]} entries
   * @param {Localize} localize
   */
  #header(hub, entries, localize) {
    const names = /** @type {PageName[]} */ (Object.keys(PAGES));
    const tabs = names.map((name) =>
      element("button", { name, onclick: () => this.#open(name) }, hub.text(`${name}.title`)),
    );
    fill(this.#tabs, ...tabs);
    const hubs = element("select", { ariaLabel: hub.text("common.hub") });
    setOptions(
      hubs,
      entries.map(({ entry_id, title }) => [entry_id, title]),
    );
    hubs.value = hub.entryId;
    hubs.onchange = () => this.#hass && this.#use(new Hub(this.#hass, localize, hubs.value));
    const back = { className: "back", href: hub.settingsUrl, ariaLabel: hub.text("common.back") };
    return element(
      "header",
      {},
      element("a", back, "←"),
      entries.length > 1 ? hubs : element("h1", {}, entries[0]?.title),
      this.#tabs,
    );
  }

  /**
   * @param {Hub} hub
   * @param {string | null} [deviceId]
   */
  async #use(hub, deviceId) {
    this.#hub = hub;
    this.#pages = {};
    fill(this.#content);
    await this.#refresh(deviceId);
  }

  /** @param {string | null} [deviceId] */
  async #refresh(deviceId) {
    const hub = this.#hub;
    if (!hub) return;
    let problem = "";
    try {
      hub.overview = await hub.call("line");
    } catch (failure) {
      problem = hub.errorText(failure);
    }
    if (hub !== this.#hub) return;
    setText(this.#problem, problem);
    // Old figures must not pass for present ones.
    this.#content.hidden = Boolean(problem);
    if (problem) return;
    if (this.#content.firstChild) this.#pages[this.#shown]?.update();
    else this.#open(this.#shown, deviceId);
  }

  /**
   * @param {PageName} name
   * @param {string | null} [deviceId]
   */
  #open(name, deviceId) {
    this.#shown = name;
    for (const tab of this.#tabs.querySelectorAll("button")) {
      tab.ariaCurrent = tab.name === name ? "page" : null;
    }
    const hub = this.#hub;
    if (!hub?.overview) return;
    this.#pages[name] ??= new PAGES[name](hub, this.#open.bind(this));
    const page = this.#pages[name];
    if (page.parentNode !== this.#content) fill(this.#content, page);
    page.update();
    if (deviceId) page.showDevice(deviceId);
    const query = new URLSearchParams({ config_entry: hub.entryId, page: name });
    if (this.isConnected) history.replaceState(history.state, "", `?${query}`);
  }
}

customElements.define("rs485-hub-panel", Panel);
