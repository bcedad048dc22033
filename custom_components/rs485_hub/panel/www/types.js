/**
 * The part of Home Assistant's frontend that the panel uses.
 * @typedef {object} Hass
 * @property {string} language
 * @property {<T>(message: object) => Promise<T>} callWS
 * @property {(category: string, domain: string) => Promise<Localize>} loadBackendTranslation
 * @property {Connection} connection
 *
 * @typedef {object} Connection
 * @property {Subscribe} subscribeMessage
 * @property {(type: string, listener: () => void) => void} addEventListener
 * @property {(type: string, listener: () => void) => void} removeEventListener
 *
 * @typedef {(key: string, values?: Record<string, unknown>) => string} Localize
 * @typedef {<T>(listener: (event: T) => void, message: object, options?: {resubscribe: boolean}) => Promise<() => Promise<void>>} Subscribe
 */

/**
 * What `rs485_hub/line` returns.
 * @typedef {object} Overview
 * @property {string} port
 * @property {boolean} up
 * @property {number} load
 * @property {string[]} warnings
 * @property {{port: number, clients: Record<string, ClientCounts>} | null} sharing
 * @property {boolean} fixed_settings
 * @property {number[]} baudrates
 * @property {string[]} modes
 * @property {Place} usual_place
 * @property {Device[]} devices
 *
 * @typedef {Record<"connections" | "requests" | "refused" | "unanswered", number>} ClientCounts
 * @typedef {{address: number, baudrate: number, mode: string}} Place
 * @typedef {"coil" | "discrete_input" | "holding" | "input"} Table
 */

/**
 * A device that does not run has no figures.
 * @typedef {object} Device
 * @property {string} id
 * @property {string} name
 * @property {string | null} registry_id
 * @property {string | null} via
 * @property {string} state
 * @property {string | null} advice
 * @property {Place} [place]
 * @property {string | null} [model] Null for a register list.
 * @property {boolean} [has_line_behind]
 * @property {number | null} [reply_ms]
 * @property {number} [share]
 * @property {Learnt} [learnt]
 * @property {Record<string, number>} [faults]
 * @property {number} [lost_percent]
 * @property {[answered: number, lost: number][]} [last_hour]
 *
 * @typedef {object} Learnt Times are in seconds.
 * @property {number} [timeout]
 * @property {number} [pause_after_own]
 * @property {number} [pause_after_other]
 * @property {[size: number, ...unknown[]][]} [limits]
 * @property {[table: Table, start: number, count: number][]} [ignored]
 */

/**
 * One row of `rs485_hub/traffic`.
 * @typedef {object} Exchange
 * @property {number} time
 * @property {"hub" | "other" | "stray" | "noise"} source
 * @property {string} outcome
 * @property {boolean} [error]
 * @property {string | null} [device]
 * @property {number} [address]
 * @property {number} [function]
 * @property {Table} [table]
 * @property {number} [start]
 * @property {number} [count]
 * @property {number[]} [values]
 * @property {boolean} [masked]
 * @property {number} [ms]
 * @property {number} [code]
 * @property {string} [request]
 * @property {string} [reply]
 */

/**
 * What one request of `rs485_hub/explore` has brought.
 * @typedef {object} Block
 * @property {number} start
 * @property {number} count
 * @property {string} outcome
 * @property {number[]} values
 * @property {number | null} code
 *
 * @typedef {object} Value One way to read a register, or a pair of them.
 * @property {Table} table
 * @property {number} address
 * @property {"uint16" | "int16" | "uint32" | "int32" | "float32"} data_type
 * @property {boolean} swap Whether the low word comes first.
 *
 * @typedef {{translation_key?: string, translation_placeholders?: Record<string, string>}} Failure
 */

export {};
