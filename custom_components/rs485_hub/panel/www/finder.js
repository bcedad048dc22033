/** @import { Hub } from "./hub.js" */
/** @import { Picks } from "./picks.js" */
/** @import { Block, Table } from "./types.js" */
import { element, field, fill, setText } from "./dom.js";
import { describe } from "./picks.js";
import { decode, find, parseShown, scaled, wordsAt } from "./values.js";

const MOST_MATCHES = 20;

/** Finds the registers, types and scales that give what a device's display shows. */
export class Finder {
  #typed = element("input", { oninput: () => this.#search(), placeholder: "230.1" });
  #status = element("p", { className: "hint", role: "status" });
  #list = element("ul", { className: "matches" });
  /** @type {(() => void)[]} */
  #updates = [];
  /** @type {Table} */
  #table = "holding";
  /** @type {Block[]} */
  #blocks = [];
  #hub;
  #picks;

  /**
   * @param {Hub} hub
   * @param {Picks} picks
   */
  constructor(hub, picks) {
    this.#hub = hub;
    this.#picks = picks;
    const input = field(hub.text("find.title"), this.#typed);
    this.section = element("div", { hidden: true }, input, this.#status, this.#list);
  }

  /**
   * Search a new range.
   * @param {Table} table
   * @param {Block[]} blocks
   */
  start(table, blocks) {
    this.#table = table;
    this.#blocks = blocks;
    this.#search();
  }

  /**
   * Show the matches' new values. They stay in place, to be compared and ticked.
   * @param {Block[]} blocks
   */
  update(blocks) {
    this.#blocks = blocks;
    for (const update of this.#updates) update();
  }

  #search() {
    const shown = parseShown(this.#typed.value);
    const matches = shown?.number ? find(this.#table, this.#blocks, shown) : [];
    const state = !shown ? "hint" : !shown.number ? "zero" : matches.length ? "found" : "none";
    setText(this.#status, this.#hub.text(`find.${state}`));
    this.#updates = [];
    const items = matches.slice(0, MOST_MATCHES).map(({ value, scale }) => {
      const result = element("strong");
      this.#updates.push(() => {
        const raw = decode(wordsAt(this.#blocks, value.address), value);
        setText(result, raw === undefined ? "?" : `${scaled(raw, scale)}`);
      });
      const words = `${describe(this.#hub, value)} × ${scale} = `;
      const box = this.#picks.box(value, scale, shown?.unit);
      return element(
        "li",
        {},
        element("label", { className: "check" }, box, element("span", {}, words, result)),
      );
    });
    fill(this.#list, ...items);
    this.update(this.#blocks);
  }
}
