// The trained tables. They arrive in the form that tables.py gives them.

import { ARRAY_TYPES } from "../shared/arrays.js";

const BYTE_PLANES = 4;

let packedTables;
const unpackedTables = new Map();

export function useTables(tables) {
  packedTables = tables;
}

/** The bytes of a table that the manifest names. Each is unpacked when it is first needed. */
export function tableBytes({ index, type }) {
  const key = `${index} ${type}`;
  if (!unpackedTables.has(key)) {
    const values = unpack(packedTables[index]);
    const table = type === "int64" ? BigInt64Array.from(values, BigInt) : new ARRAY_TYPES[type](values);
    unpackedTables.set(key, new Uint8Array(table.buffer));
  }
  return unpackedTables.get(key);
}

function unpack(bytes) {
  const count = bytes.length / BYTE_PLANES;
  const numbers = new Int32Array(count);
  for (let index = 0; index < count; index++) {
    let zigzag = 0;
    for (let plane = 0; plane < BYTE_PLANES; plane++) {
      zigzag |= bytes[plane * count + index] << (8 * plane);
    }
    numbers[index] = zigzag & 1 ? ~(zigzag >>> 1) : zigzag >>> 1;
  }

  const [divisor, distance] = numbers;
  const values = numbers.subarray(2);
  for (let index = 0; index < values.length; index++) {
    const predicted = distance > 0 && index >= distance ? values[index - distance] : 0;
    values[index] = predicted + values[index] * divisor;
  }
  return values;
}
