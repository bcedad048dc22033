/** @import { Hub } from "./hub.js" */
/** @import { Picks } from "./picks.js" */
/** @import { Block, Table, Value } from "./types.js" */
import { element, fill, setText, tableHead } from "./dom.js";
import { decode, holdsBits, manualNumber, READINGS, spell, wordsAt } from "./values.js";

const SPELLINGS = /** @type {const} */ (["hex", "bits", "text"]);
const BIT = /** @type {const} */ ({ name: "state", data_type: "uint16", swap: false });
/** @type {Record<string, [rows: number, columns: number]>} */
const ARROWS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

/** @typedef {{row: HTMLElement, boxes: HTMLInputElement[], show: (words: number[]) => void}} Row */

/** A range of registers, each in every way that it can be read. */
export class RegisterTable {
  table = element("table", { className: "registers", onkeydown: (event) => this.#move(event) });
  /** @type {Map<number, Row>} */
  #rows = new Map();
  /** @type {Block[]} */
  #first;
  #hub;
  #picks;
  #kind;

  /**
   * @param {Hub} hub
   * @param {Picks} picks
   * @param {Table} kind
   * @param {Block[]} blocks
   */
  constructor(hub, picks, kind, blocks) {
    this.#hub = hub;
    this.#picks = picks;
    this.#kind = kind;
    this.#first = blocks;
    const readings = holdsBits(kind) ? [BIT] : READINGS;
    const spellings = holdsBits(kind) ? [] : SPELLINGS;
    const columns = ["register", "manual", ...readings.map(({ name }) => name), ...spellings];
    const rows = merged(blocks).flatMap((block) =>
      block.values.length
        ? block.values.map((_, index) => this.#row(block.start + index, readings, spellings))
        : [this.#gap(block, columns.length - 2)],
    );
    fill(
      this.table,
      tableHead(columns.map((name) => hub.text(`column.${name}`))),
      element("tbody", {}, ...rows),
    );
    // One stop for the Tab key. The arrow keys lead on from there.
    const entry = this.table.querySelector("input");
    if (entry) entry.tabIndex = 0;
    this.update(blocks);
  }

  /** @param {Block[]} blocks */
  update(blocks) {
    for (const [address, { row, show }] of this.#rows) {
      const words = wordsAt(blocks, address);
      show(words);
      if (words.length && words[0] !== wordsAt(this.#first, address)[0]) {
        row.className = "changed";
        row.title = this.#hub.text("explore.changed");
      }
    }
  }

  /**
   * @param {number} address
   * @param {number} [count]
   */
  #numbers(address, count = 1) {
    const ends = count > 1 ? [address, address + count - 1] : [address];
    return [
      element("th", { scope: "row" }, ends.join("–")),
      element(
        "td",
        { className: "hint" },
        ends.map((end) => manualNumber(this.#kind, end)).join("–"),
      ),
    ];
  }

  /**
   * @param {Block} block
   * @param {number} colSpan
   */
  #gap(block, colSpan) {
    const why = element("td", { colSpan }, this.#hub.outcome(block));
    return element("tr", { className: "gap" }, ...this.#numbers(block.start, block.count), why);
  }

  /**
   * @param {number} address
   * @param {typeof READINGS} readings
   * @param {readonly (typeof SPELLINGS)[number][]} spellings
   */
  #row(address, readings, spellings) {
    const numbers = readings.map(({ name, data_type, swap }) => {
      /** @type {Value} */
      const value = { table: this.#kind, address, data_type, swap };
      const box = this.#picks.box(value, 1);
      const shown = element("span");
      box.tabIndex = -1;
      const heading = `${address}, ${this.#hub.text(`column.${name}`)}`;
      return { value, box, shown, heading, label: element("label", {}, box, shown) };
    });
    const texts = spellings.map((name) => ({ name, cell: element("td", { className: "raw" }) }));
    const row = element(
      "tr",
      {},
      ...this.#numbers(address),
      ...numbers.map(({ label }) => element("td", {}, label)),
      ...texts.map(({ cell }) => cell),
    );
    /** @param {number[]} words */
    const show = (words) => {
      for (const { value, box, shown, heading } of numbers) {
        const number = decode(words, value);
        setText(shown, number === undefined ? "" : brief(number));
        box.hidden = number === undefined && !box.checked && words.length > 0;
        box.ariaLabel = `${heading}: ${shown.textContent}`;
      }
      for (const { name, cell } of texts) {
        setText(cell, words[0] === undefined ? "" : spell(words[0])[name]);
      }
    };
    this.#rows.set(address, { row, boxes: numbers.map(({ box }) => box), show });
    return row;
  }

  /** @param {KeyboardEvent} event */
  #move(event) {
    const [down, right] = ARROWS[event.key] ?? [];
    const from = /** @type {HTMLInputElement} */ (event.target);
    if (down === undefined || right === undefined) return;
    event.preventDefault();
    const grid = [...this.#rows.values()].map(({ boxes }) => boxes);
    let row = grid.findIndex((boxes) => boxes.includes(from));
    let column = grid[row]?.indexOf(from) ?? 0;
    let to;
    do {
      row += down;
      column += right;
      to = grid[row]?.[column];
    } while (to?.hidden);
    if (!to) return;
    from.tabIndex = -1;
    to.tabIndex = 0;
    to.focus();
  }
}

/**
 * Join neighbouring blocks that have failed in the same way.
 * @param {Block[]} blocks
 */
function merged(blocks) {
  /** @type {Block[]} */
  const runs = [];
  for (const block of blocks) {
    const last = runs.at(-1);
    const isSame = last?.outcome === block.outcome && last.code === block.code;
    if (isSame && !block.values.length) last.count += block.count;
    else runs.push({ ...block });
  }
  return runs;
}

/**
 * Words that are no float give absurd ones, which need not fill the table.
 * @param {number} number
 */
function brief(number) {
  const size = Math.abs(number);
  return size && (size < 1e-4 || size >= 1e10) ? number.toExponential(1) : `${number}`;
}
