/** @import { Hub } from "./hub.js" */
/** @import { Table } from "./types.js" */
import { checkField, element, field, setOptions, setText } from "./dom.js";
import { modeText } from "./hub.js";

const TABLES = ["holding", "input", "coil", "discrete_input"];
const MOST_REGISTERS = "250";

/** Asks which device and which registers to read. */
export class RangeForm {
  #device = element("select", { onchange: () => this.#showPlace() });
  #via = element("select", { onchange: () => this.#showPlace() });
  #address = element("input", { type: "number", min: "1", max: "255", required: true });
  #baudrate = element("select");
  #mode = element("select");
  #table = element("select");
  #start = element("input", { value: "0", required: true, pattern: "\\d+|0[xX][\\da-fA-F]+" });
  #count = element("input", { type: "number", min: "1", max: MOST_REGISTERS, required: true });
  #repeat = element("input", { type: "checkbox" });
  #submit = element("button", { className: "primary" });
  #isFilled = false;
  #hub;
  #fields;

  /**
   * @param {Hub} hub
   * @param {() => void} onSubmit
   */
  constructor(hub, onSubmit) {
    this.#hub = hub;
    const { text } = hub;
    this.#fields = {
      device: field(text("explore.device"), this.#device),
      via: field(text("explore.via"), this.#via),
      address: field(text("explore.address"), this.#address),
      baudrate: field(text("explore.baudrate"), this.#baudrate),
      mode: field(text("explore.mode"), this.#mode),
    };
    this.#count.value = "20";
    this.#start.oninput = () =>
      this.#start.setCustomValidity(this.range.start <= 0xffff ? "" : text("explore.start_hint"));
    setOptions(
      this.#table,
      TABLES.map((table) => [table, text(`table.${table}`)]),
    );
    this.form = element(
      "form",
      { className: "card" },
      element("div", { className: "controls" }, ...Object.values(this.#fields)),
      element(
        "div",
        { className: "controls" },
        field(text("explore.table"), this.#table),
        field(text("explore.start"), this.#start),
        field(text("explore.count"), this.#count),
        checkField(text("explore.repeat"), this.#repeat),
        this.#submit,
      ),
      element("p", { className: "hint" }, text("explore.start_hint")),
    );
    this.form.onsubmit = (event) => {
      event.preventDefault();
      onSubmit();
    };
    this.setReading(false);
  }

  /** Where the device is, as the commands take it. */
  get place() {
    return {
      via: this.#via.value || null,
      address: Number(this.#address.value),
      baudrate: Number(this.#baudrate.value),
      mode: this.#mode.value,
    };
  }

  get range() {
    return {
      table: /** @type {Table} */ (this.#table.value),
      start: Number(this.#start.value),
      count: Number(this.#count.value),
      repeat: this.#repeat.checked,
    };
  }

  /** @param {boolean} isReading */
  setReading(isReading) {
    setText(this.#submit, this.#hub.text(isReading ? "explore.stop" : "explore.read"));
    this.#submit.formNoValidate = isReading;
  }

  update() {
    const { overview, text } = this.#hub;
    if (!overview) return;
    const devices = overview.devices.filter(({ place }) => place);
    /** @type {(device: {id: string, name: string}) => [string, string]} */
    const option = ({ id, name }) => [id, name];
    const own = devices.flatMap(({ place }) => place?.baudrate ?? []);
    const speeds = [...new Set([...overview.baudrates, ...own])].sort((a, b) => a - b);
    setOptions(this.#device, [["", text("explore.other")], ...devices.map(option)]);
    setOptions(this.#via, [
      ["", text("explore.main_line")],
      ...devices.filter((device) => device.has_line_behind).map(option),
    ]);
    setOptions(
      this.#baudrate,
      speeds.map((speed) => [`${speed}`, `${speed}`]),
    );
    setOptions(
      this.#mode,
      overview.modes.map((mode) => [mode, modeText(mode)]),
    );
    this.#showPlace();
  }

  /** @param {string} id */
  showDevice(id) {
    this.#device.value = id;
    this.#showPlace();
  }

  #showPlace() {
    const overview = this.#hub.overview;
    const device = this.#hub.device(this.#device.value);
    const place = device?.place ?? (this.#isFilled ? undefined : overview?.usual_place);
    if (place) {
      this.#via.value = device?.via ?? "";
      this.#address.value = `${place.address}`;
      this.#baudrate.value = `${place.baudrate}`;
      this.#mode.value = place.mode;
      this.#isFilled = true;
    }
    for (const control of [this.#via, this.#address, this.#baudrate, this.#mode]) {
      control.disabled = Boolean(device);
    }
    const isFixed = Boolean(overview?.fixed_settings || this.#via.value);
    this.#fields.via.hidden = this.#via.options.length < 2;
    this.#fields.baudrate.hidden = isFixed;
    this.#fields.mode.hidden = isFixed;
  }
}
