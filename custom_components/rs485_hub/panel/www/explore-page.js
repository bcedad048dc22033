/** @import { Hub } from "./hub.js" */
/** @import { Block, Failure, Table } from "./types.js" */
import { element, fill, setText } from "./dom.js";
import { Finder } from "./finder.js";
import { Picks } from "./picks.js";
import { RangeForm } from "./range-form.js";
import { RegisterTable } from "./register-table.js";
import { holdsBits } from "./values.js";

/**
 * @typedef {object} Progress An event of `rs485_hub/explore`.
 * @property {{model: string | null, protected: boolean, added: string | null}} [identity]
 * @property {Block[]} [blocks]
 * @property {boolean} [ended]
 * @property {Failure | null} [error]
 */

/** Reads any range of any device, and makes entities of the values that are ticked. */
export class ExplorePage extends HTMLElement {
  #identity = element("p");
  #problem = element("p", { className: "notice error", role: "alert" });
  #status = element("p", { className: "hint", role: "status" });
  #scroller = element("div", { className: "scroller" });
  #readings = element("section", { className: "card", hidden: true });
  /** @type {RegisterTable | undefined} */
  #registers;
  /** @type {(() => void) | undefined} */
  #unsubscribe;
  /** @type {RangeForm["place"] | undefined} */
  #place;
  /** @type {string | null} */
  #addedId = null;
  #hub;
  #form;
  #picks;
  #finder;

  /** @param {Hub} hub */
  constructor(hub) {
    super();
    this.#hub = hub;
    this.#form = new RangeForm(hub, () => (this.#unsubscribe ? this.#stop() : this.#read()));
    this.#picks = new Picks(hub, this);
    this.#finder = new Finder(hub, this.#picks);
    this.#readings.append(this.#finder.section, this.#scroller);
    this.#form.form.append(this.#identity, this.#problem, this.#status);
    this.append(this.#form.form, this.#readings, this.#picks.section);
  }

  disconnectedCallback() {
    this.#stop();
  }

  update() {
    this.#form.update();
    this.#picks.useDevice(this.#added());
  }

  /** @param {string} id */
  showDevice(id) {
    this.#form.showDevice(id);
  }

  /** Return the device at the explored place, which may have been added since. */
  #added() {
    const explored = this.#place;
    return this.#hub.overview?.devices.find(
      ({ id, via, place }) =>
        id === this.#addedId ||
        (via === explored?.via &&
          place?.address === explored.address &&
          place.baudrate === explored.baudrate),
    );
  }

  #read() {
    const { place, range } = this.#form;
    this.#place = place;
    this.#addedId = null;
    this.#registers = undefined;
    this.#readings.hidden = true;
    this.#picks.usePlace(place);
    fill(this.#identity);
    fill(this.#problem);
    setText(this.#status, this.#hub.text("explore.identifying"));
    this.#form.setReading(true);
    this.#unsubscribe = this.#hub.subscribe(
      "explore",
      { ...place, ...range },
      (/** @type {Progress} */ { identity, blocks, ended, error }) => {
        if (identity) this.#showIdentity(identity);
        if (blocks) this.#showBlocks(range.table, blocks);
        if (ended) this.#stop(error);
      },
      (failure) => this.#stop(failure),
    );
  }

  /** @param {Failure | null} [failure] */
  #stop(failure) {
    if (!this.#unsubscribe) return;
    this.#unsubscribe();
    this.#unsubscribe = undefined;
    this.#form.setReading(false);
    setText(this.#status, this.#registers ? this.#hub.text("explore.stopped") : "");
    setText(this.#problem, failure ? this.#hub.errorText(failure) : "");
  }

  /** @param {NonNullable<Progress["identity"]>} identity */
  #showIdentity({ model, protected: isProtected, added }) {
    const { text } = this.#hub;
    this.#addedId = added;
    const device = this.#added();
    this.#picks.useDevice(device);
    const known = device?.model ? "built_in" : "recognised";
    const kind = model ? known : isProtected ? "related" : "unrecognised";
    this.#identity.className = isProtected ? "notice" : "notice warning";
    setText(this.#identity, text(`explore.${kind}`, { model }));
    setText(this.#status, text("explore.reading"));
  }

  /**
   * @param {Table} table
   * @param {Block[]} blocks
   */
  #showBlocks(table, blocks) {
    this.#picks.update(table, blocks);
    if (this.#registers) {
      this.#registers.update(blocks);
      this.#finder.update(blocks);
      return;
    }
    this.#registers = new RegisterTable(this.#hub, this.#picks, table, blocks);
    fill(this.#scroller, this.#registers.table);
    this.#finder.start(table, blocks);
    const isServed = blocks.some(({ values }) => values.length);
    this.#finder.section.hidden = holdsBits(table) || !isServed;
    this.#readings.hidden = false;
    if (!isServed) this.#scroller.append(element("p", {}, this.#hub.text("explore.nothing")));
  }
}

customElements.define("rs485-explore-page", ExplorePage);
