import { deepEqual, equal } from "node:assert/strict";
import { test } from "node:test";
import {
  asSaved,
  decode,
  find,
  manualNumber,
  parseShown,
  spell,
  wordsAt,
} from "../../custom_components/rs485_hub/panel/www/values.js";

const block = (start, ...values) => ({ start, count: values.length, values });
const found = (blocks, typed) =>
  find("input", blocks, parseShown(typed)).map(
    ({ value, scale }) =>
      `${value.address} ${value.data_type}${value.swap ? " swapped" : ""} ${scale}`,
  );

test("words are read in every type and order", () => {
  for (const [words, data_type, swap, number] of [
    [[0xfffb], "uint16", false, 65531],
    [[0xfffb], "int16", false, -5],
    [[1, 2], "int32", false, 65538],
    [[1, 2], "int32", true, 131073],
    [[0xffff, 0xfffe], "int32", false, -2],
    [[0xffff, 0xfffe], "uint32", false, 4294967294],
    [[0x4366, 0x199a], "float32", false, 230.1],
    [[0x199a, 0x4366], "float32", true, 230.1],
    [[0x7fc0, 0], "float32", false, undefined],
    [[1], "int32", false, undefined],
  ]) {
    equal(decode(words, { data_type, swap }), number);
  }
});

test("no pair is made of two replies", () => {
  const blocks = [block(1, 0x4366), block(2, 0x199a)];
  deepEqual(wordsAt(blocks, 1), [0x4366]);
  deepEqual(found(blocks, "230.1"), []);
});

test("a word is spelt as hex, bits and text", () => {
  deepEqual(spell(0x3c0a), { hex: "3C0A", bits: "0011 1100 0000 1010", text: "<·" });
});

test("manuals count from one, with the table's digit in front", () => {
  equal(manualNumber("input", 0), "30001");
  equal(manualNumber("coil", 4), "00005");
  equal(manualNumber("holding", 9998), "49999");
  equal(manualNumber("holding", 9999), "410000");
});

test("a number is taken as displays and people write it", () => {
  deepEqual(parseShown(" 230,1 V"), { number: 230.1, step: 0.1, unit: "V" });
  deepEqual(parseShown("−5°C"), { number: -5, step: 1, unit: "°C" });
  deepEqual(parseShown("1 234 m3"), { number: 1234, step: 1, unit: "m3" });
  for (const typed of ["", "V", "1.2.3", "1,234.5"]) equal(parseShown(typed), undefined);
});

test("a value is found with its type and scale, the closest first", () => {
  const blocks = [block(4, 2310, 9, 0x199a, 0x4366, 0xfffb, 7)];
  deepEqual(found(blocks, "230.1"), [
    "6 float32 swapped 1",
    "4 uint16 0.1",
    "4 int16 0.1",
    "7 float32 1",
  ]);
  deepEqual(found(blocks, "-0.5"), ["8 int16 0.1"]);
  deepEqual(found(blocks, "555"), []);
});

test("a preview has the digits of the saved sensor", () => {
  equal(asSaved(0.0004, 1), 0);
  equal(asSaved(0.25, 0.001), 0.00025);
  equal(asSaved(2301, 0.1), 230.1);
});
