/** @import { Block, Table, Value } from "./types.js" */

/** @type {{name: string, data_type: Value["data_type"], swap: boolean}[]} */
export const READINGS = [
  { name: "unsigned", data_type: "uint16", swap: false },
  { name: "signed", data_type: "int16", swap: false },
  { name: "integer", data_type: "int32", swap: false },
  { name: "integer_swapped", data_type: "int32", swap: true },
  { name: "float", data_type: "float32", swap: false },
  { name: "float_swapped", data_type: "float32", swap: true },
];
export const SCALES = [1, 0.1, 0.01, 0.001, 0.0001, 10, 100, 1000];

// A float is scaled only to change its unit's prefix.
const FLOAT_SCALES = [1, 0.001, 1000];
// A measurement moves between the look at the display and the read.
const DRIFT = 0.01;
const TABLE_DIGITS = { coil: 0, discrete_input: 1, input: 3, holding: 4 };

/** @param {Table} table */
export function holdsBits(table) {
  return table === "coil" || table === "discrete_input";
}

/**
 * Return the number by which many manuals know an address, such as 30001.
 * @param {Table} table
 * @param {number} address
 */
export function manualNumber(table, address) {
  return TABLE_DIGITS[table] + `${address + 1}`.padStart(address < 9999 ? 4 : 5, "0");
}

/**
 * Return the words from an address on that came in one reply, and so fit together.
 * @param {Block[]} blocks
 * @param {number} address
 */
export function wordsAt(blocks, address) {
  const block = blocks.find(({ start, count }) => start <= address && address < start + count);
  return block ? block.values.slice(address - block.start, address - block.start + 2) : [];
}

/**
 * Return the number in one or two words, if they are enough and hold one.
 * @param {number[]} words
 * @param {Pick<Value, "data_type" | "swap">} reading
 */
export function decode([first, second], { data_type, swap }) {
  if (first === undefined) return undefined;
  if (data_type === "uint16") return first;
  if (data_type === "int16") return (first << 16) >> 16;
  if (second === undefined) return undefined;
  const view = new DataView(new ArrayBuffer(4));
  view.setUint16(swap ? 2 : 0, first);
  view.setUint16(swap ? 0 : 2, second);
  if (data_type === "uint32") return view.getUint32(0);
  if (data_type === "int32") return view.getInt32(0);
  const float = view.getFloat32(0);
  return Number.isFinite(float) ? Number(float.toPrecision(7)) : undefined;
}

/**
 * Scale a number without the stray digits of binary fractions.
 * @param {number} number
 * @param {number} scale
 */
export function scaled(number, scale) {
  return Number((number * scale).toPrecision(12));
}

/**
 * Return what a saved sensor shows, which keeps three decimals of a float.
 * @param {number} number
 * @param {number} scale
 */
export function asSaved(number, scale) {
  const digits = 3 + Math.max(0, Math.round(-Math.log10(scale)));
  return Number(scaled(number, scale).toFixed(digits));
}

/**
 * Return a word as hex, bits and text.
 * @param {number} word
 */
export function spell(word) {
  const printable = (/** @type {number} */ byte) =>
    byte >= 32 && byte < 127 ? String.fromCharCode(byte) : "·";
  return {
    hex: word.toString(16).toUpperCase().padStart(4, "0"),
    bits: word
      .toString(2)
      .padStart(16, "0")
      .replace(/\d{4}\B/g, "$& "),
    text: printable(word >> 8) + printable(word & 0xff),
  };
}

/**
 * Read a number as a display shows it, such as "230,1 V" or "−5".
 * @param {string} typed
 */
export function parseShown(typed) {
  const plain = typed.replace(/\s/g, "").replace(/[−–]/, "-").replace(",", ".");
  const match = /^([-+]?\d+(?:\.(\d+))?)\.?([^\d.,]\D*\d?)?$/.exec(plain);
  if (!match) return undefined;
  return { number: Number(match[1]), step: 10 ** -(match[2]?.length ?? 0), unit: match[3] ?? "" };
}

/**
 * Return the ways to read a shown number from the blocks, the likeliest first.
 * @param {Table} table
 * @param {Block[]} blocks
 * @param {{number: number, step: number}} shown
 */
export function find(table, blocks, { number, step }) {
  const tolerance = Math.max(step, DRIFT * Math.abs(number));
  const readings = READINGS.flatMap((reading) =>
    reading.data_type === "int32"
      ? [reading, /** @type {const} */ ({ ...reading, data_type: "uint32" })]
      : [reading],
  );
  const found = [];
  for (const { start, values } of blocks) {
    for (const index of values.keys()) {
      for (const { data_type, swap } of readings) {
        const raw = decode(values.slice(index, index + 2), { data_type, swap });
        if (!raw) continue;
        for (const scale of data_type === "float32" ? FLOAT_SCALES : SCALES) {
          const result = scaled(raw, scale);
          const miss = Math.abs(result - number);
          if (miss > tolerance || Math.abs(result) < step / 2) continue;
          const value = { table, address: start + index, data_type, swap };
          // What a display would round to the same digits fits equally well.
          found.push({ value, scale, result, steps: Math.round(miss / step) });
        }
      }
    }
  }
  const isPair = (/** @type {Value} */ { data_type }) => Number(data_type.endsWith("int32"));
  return found.sort(
    (one, other) => one.steps - other.steps || isPair(one.value) - isPair(other.value),
  );
}
