/** @import { Device, Failure, Hass, Localize, Overview, Place, Table } from "./types.js" */

export const DOMAIN = "rs485_hub";

/** What every page needs: one hub's commands, and texts in the viewer's language. */
export class Hub {
  /** @type {Overview | undefined} */
  overview;
  #hass;
  #localize;

  /**
   * @param {Hass} hass
   * @param {Localize} localize
   * @param {string} entryId
   */
  constructor(hass, localize, entryId) {
    this.#hass = hass;
    this.#localize = localize;
    this.entryId = entryId;
    this.language = hass.language;
  }

  /**
   * @template Result
   * @param {string} command
   * @param {object} [fields]
   * @returns {Promise<Result>}
   */
  call(command, fields) {
    return this.#hass.callWS(this.#message(command, fields));
  }

  /**
   * Return the function that ends the subscription. Losing the connection ends it too.
   * @template Event
   * @param {string} command
   * @param {object} fields
   * @param {(event: Event) => void} listener
   * @param {(failure: Failure) => void} onEnd
   */
  subscribe(command, fields, listener, onEnd) {
    const { connection } = this.#hass;
    let isWanted = true;
    /** @param {Failure} failure */
    const fail = (failure) => {
      if (isWanted) onEnd(failure);
      stop();
    };
    const lost = () => fail({});
    const stop = () => {
      if (!isWanted) return;
      isWanted = false;
      connection.removeEventListener("disconnected", lost);
      // That fails only if it has ended already.
      subscribed.then((unsubscribe) => unsubscribe()).catch(() => {});
    };
    const subscribed = connection.subscribeMessage(
      (/** @type {Event} */ event) => isWanted && listener(event),
      this.#message(command, fields),
      { resubscribe: false },
    );
    subscribed.catch(fail);
    connection.addEventListener("disconnected", lost);
    return stop;
  }

  /**
   * @param {string} command
   * @param {object} [fields]
   */
  #message(command, fields) {
    return { type: `${DOMAIN}/${command}`, entry_id: this.entryId, ...fields };
  }

  /** @type {Localize} */
  text = (key, values) => this.#localize(`component.${DOMAIN}.config_panel.${key}`, values);

  /** @param {unknown} failure */
  errorText(failure) {
    const { translation_key: key, translation_placeholders: values } = /** @type {Failure} */ (
      failure ?? {}
    );
    const known =
      key && this.#localize(`component.${DOMAIN}.exceptions.${key}.message`, values ?? {});
    return known || this.text("common.failed");
  }

  /** @param {number} value */
  percent(value) {
    const format = /** @type {const} */ ({ style: "percent", maximumFractionDigits: 1 });
    return (value / 100).toLocaleString(this.language, format);
  }

  /** @param {number} value */
  milliseconds(value) {
    return this.text("common.milliseconds", { value: Math.round(value) });
  }

  /**
   * @param {Table} table
   * @param {number} start
   * @param {number} count
   */
  span(table, start, count) {
    const last = count > 1 ? `–${start + count - 1}` : "";
    return `${this.text(`table.${table}`)} ${start}${last}`;
  }

  /** @param {{outcome: string, code?: number | null}} result */
  outcome({ outcome, code }) {
    const words = this.text(`outcome.${outcome}`);
    if (typeof code !== "number") return words;
    return `${words}: ${this.text(`exception.code_${code}`) || code}`;
  }

  /**
   * @param {string | null | undefined} id
   * @returns {Device | undefined}
   */
  device(id) {
    return this.overview?.devices.find((device) => device.id === id);
  }

  /** The page with the hub's and the devices' settings. */
  get settingsUrl() {
    return `/config/integrations/integration/${DOMAIN}#config_entry=${this.entryId}`;
  }
}

/** @param {string} registryId */
export function deviceUrl(registryId) {
  return `/config/devices/device/${registryId}`;
}

/**
 * Return the form that manuals use, such as "8N2".
 * @param {Place["mode"]} mode
 */
export function modeText(mode) {
  return mode.slice(-3).toUpperCase() + (mode.startsWith("ascii") ? " ASCII" : "");
}
