/** @import { Hub } from "./hub.js" */
/** @import { Block, Device, Table, Value } from "./types.js" */
import { element, field, fill, setOptions, setText } from "./dom.js";
import { deviceUrl } from "./hub.js";
import { asSaved, decode, holdsBits, manualNumber, SCALES, wordsAt } from "./values.js";

/**
 * @typedef {object} Pick
 * @property {Value} value
 * @property {HTMLElement} row
 * @property {HTMLInputElement} name
 * @property {HTMLInputElement} unit
 * @property {HTMLSelectElement} scale
 * @property {() => void} show
 */

/**
 * Return such as "Input 0 (30001), float32".
 * @param {Hub} hub
 * @param {Value} value
 */
export function describe(hub, { table, address, data_type, swap }) {
  const place = `${hub.span(table, address, 1)} (${manualNumber(table, address)})`;
  if (holdsBits(table)) return place;
  return `${place}, ${data_type}${swap ? `, ${hub.text("picks.swapped")}` : ""}`;
}

/** @param {Value} value */
function keyOf({ table, address, data_type, swap }) {
  return [table, address, data_type, swap].join(" ");
}

/** The ticked values of one device, and the form that makes entities of them. */
export class Picks {
  #rows = element("div");
  #deviceName = element("input", { required: true, maxLength: 100, className: "wide" });
  #submit = element("button", { className: "primary" });
  #result = element("p", { role: "status" });
  /** @type {Map<string, Pick>} */
  #picks = new Map();
  /** @type {Partial<Record<Table, Block[]>>} */
  #blocks = {};
  #place = {};
  /** @type {Device | undefined} */
  #device;
  #hub;
  #page;
  #form;
  #nameField;

  /**
   * @param {Hub} hub
   * @param {HTMLElement} page Holds the boxes.
   */
  constructor(hub, page) {
    this.#hub = hub;
    this.#page = page;
    this.#nameField = field(hub.text("picks.device_name"), this.#deviceName);
    this.#form = element(
      "form",
      { className: "card", hidden: true },
      element("h2", {}, hub.text("picks.title")),
      this.#rows,
      element("div", { className: "controls" }, this.#nameField, this.#submit),
    );
    this.#form.onsubmit = (event) => {
      event.preventDefault();
      void this.#save();
    };
    this.section = element("div", {}, this.#form, this.#result);
  }

  /**
   * Keep the values only if they are of the device at this place.
   * @param {object} place
   */
  usePlace(place) {
    if (JSON.stringify(place) !== JSON.stringify(this.#place)) this.#clear();
    this.#place = place;
    // What the last reading gave must not pass for part of this one.
    this.#blocks = {};
    for (const { show } of this.#picks.values()) show();
    fill(this.#result);
  }

  /** @param {Device | undefined} device The one that was added at that place. */
  useDevice(device) {
    this.#device = device;
    this.#nameField.hidden = Boolean(device);
    this.#deviceName.disabled = Boolean(device);
    const action = device ? "picks.append" : "picks.add";
    setText(this.#submit, this.#hub.text(action, { device: device?.name ?? "" }));
  }

  /**
   * @param {Table} table
   * @param {Block[]} blocks
   */
  update(table, blocks) {
    this.#blocks[table] = blocks;
    for (const { show } of this.#picks.values()) show();
  }

  /**
   * Return a box that ticks a value.
   * @param {Value} value
   * @param {number} scale
   * @param {string} [unit]
   */
  box(value, scale, unit = "") {
    const key = keyOf(value);
    const box = element("input", { type: "checkbox", checked: this.#picks.has(key), value: key });
    // A built-in model has no list to add to.
    box.disabled = Boolean(this.#device?.model);
    box.onchange = () => (box.checked ? this.#add(value, scale, unit) : this.#remove(key));
    return box;
  }

  /**
   * @param {Value} value
   * @param {number} firstScale
   * @param {string} firstUnit
   */
  #add(value, firstScale, firstUnit) {
    const { text } = this.#hub;
    const name = element("input", { required: true, maxLength: 100, className: "wide" });
    const unit = element("input", { value: firstUnit, maxLength: 20 });
    const scale = element("select");
    const preview = element("strong");
    setOptions(
      scale,
      SCALES.map((factor) => [`${factor}`, `× ${factor}`]),
    );
    scale.value = `${firstScale}`;
    const show = () => {
      const raw = decode(wordsAt(this.#blocks[value.table] ?? [], value.address), value);
      setText(
        preview,
        raw === undefined ? "" : `${asSaved(raw, Number(scale.value))} ${unit.value}`,
      );
    };
    const remove = () => this.#remove(keyOf(value));
    const isNumber = !holdsBits(value.table);
    const row = element(
      "fieldset",
      { className: "controls", oninput: show },
      element("legend", {}, describe(this.#hub, value)),
      field(text("picks.name"), name),
      isNumber && field(text("picks.unit"), unit),
      isNumber && field(text("picks.scale"), scale),
      preview,
      element(
        "button",
        { type: "button", className: "link", onclick: remove },
        text("picks.remove"),
      ),
    );
    show();
    this.#picks.set(keyOf(value), { value, row, name, unit, scale, show });
    this.#rows.append(row);
    fill(this.#result);
    this.#showTicks();
  }

  /** @param {string} key */
  #remove(key) {
    this.#picks.get(key)?.row.remove();
    this.#picks.delete(key);
    this.#showTicks();
  }

  #clear() {
    this.#picks.clear();
    this.#deviceName.value = "";
    fill(this.#rows);
    this.#showTicks();
  }

  #showTicks() {
    this.#form.hidden = !this.#picks.size;
    for (const box of this.#page.querySelectorAll("input")) {
      if (box.type === "checkbox" && box.hasAttribute("value")) {
        box.checked = this.#picks.has(box.value);
      }
    }
  }

  async #save() {
    const hub = this.#hub;
    const values = [...this.#picks.values()].map(({ value, name, unit, scale }) => ({
      ...value,
      name: name.value,
      unit: unit.value,
      scale: Number(scale.value),
    }));
    const fields = { ...this.#place, name: this.#deviceName.value, values };
    this.#submit.disabled = true;
    try {
      /** @type {{registry_id: string | null}} */
      const { registry_id: id } = await hub.call("save_values", fields);
      const link = element(
        "a",
        { href: id ? deviceUrl(id) : hub.settingsUrl },
        hub.text("picks.open"),
      );
      this.#clear();
      this.#result.className = "notice success";
      fill(this.#result, `${hub.text("picks.saved")} `, link);
      link.focus();
    } catch (failure) {
      this.#result.className = "notice error";
      fill(this.#result, hub.errorText(failure));
    } finally {
      this.#submit.disabled = false;
    }
  }
}
