// The trained tables. They arrive in the form that tables.py gives them.

import { ARRAY_TYPES } from "../common/arrays.js";

const SETTINGS = 3; // So many numbers come before a table's own.

let packedTables;
const unpackedTables = new Map();

export function useTables(tables) {
  packedTables = tables;
}

/** The bytes of a table that the manifest names. Each is unpacked when it is first needed. */
export function tableBytes({ index, type }) {
  const key = `${index} ${type}`;
  if (!unpackedTables.has(key)) {
    const values = valuesOf(fromBytePlanes(packedTables[index]));
    const table = type === "int64" ? BigInt64Array.from(values, BigInt) : new ARRAY_TYPES[type](values);
    unpackedTables.set(key, new Uint8Array(table.buffer));
  }
  return unpackedTables.get(key);
}

function fromBytePlanes(planes) {
  const numbers = new Int32Array(planes[0].length);
  for (let index = 0; index < numbers.length; index++) {
    let zigzag = 0;
    for (let place = 0; place < planes.length; place++) {
      zigzag |= planes[place][index] << (8 * place);
    }
    numbers[index] = zigzag & 1 ? ~(zigzag >>> 1) : zigzag >>> 1;
  }
  return numbers;
}

function valuesOf(numbers) {
  const [divisor, rowLength, isDifferenced] = numbers;
  const quotients = numbers.subarray(SETTINGS);
  const values = new Int32Array(quotients.length);
  let index = 0;
  let quotient = 0;
  for (let column = 0; column < rowLength; column++) {
    for (let place = column; place < values.length; place += rowLength) {
      quotient = isDifferenced ? quotient + quotients[index] : quotients[index];
      values[place] = quotient * divisor;
      index++;
    }
  }
  return values;
}
