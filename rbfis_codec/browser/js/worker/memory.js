// Arrays in the kernels' memory, which is used as a stack.
//
// Such an array is {address, shape, Type}, where `Type` is a class of typed arrays. It lasts until the
// `scoped` call around its allocation returns.

import { roundUp } from "../common/arrays.js";
import { RECORDS } from "./manifest.js";

const PAGE_BYTES = 65536;
const CACHE_LINE_BYTES = 64;

let memory;
let stackTop;
let untouchedFrom; // Memory from this address on is still all zeros, so it needs no clearing.

/** Start the stack after the kernels' own data. */
export function useMemory(kernelMemory) {
  memory = kernelMemory;
  stackTop = memory.buffer.byteLength;
  untouchedFrom = stackTop;
}

/** Run `work`, and then free all that it allocated. */
export function scoped(work) {
  const start = stackTop;
  try {
    return work();
  } finally {
    stackTop = start;
  }
}

/** A new array, which may hold anything. */
export function allocate(Type, ...shape) {
  const array = { address: stackTop, shape, Type };
  stackTop += roundUp(lengthOf(array) * Type.BYTES_PER_ELEMENT, CACHE_LINE_BYTES);
  const missingBytes = stackTop - memory.buffer.byteLength;
  if (missingBytes > 0) {
    memory.grow(Math.ceil(missingBytes / PAGE_BYTES));
  }
  untouchedFrom = Math.max(untouchedFrom, stackTop);
  return array;
}

export function zeros(Type, ...shape) {
  const needsClearing = stackTop < untouchedFrom;
  const array = allocate(Type, ...shape);
  if (needsClearing) {
    new Uint8Array(memory.buffer).fill(0, array.address, stackTop);
  }
  return array;
}

/** A record of state. As in Python's `new_record`, fields that kernels write first are not cleared. */
export function newRecord(name) {
  const needsClearing = stackTop < untouchedFrom;
  const record = allocate(Uint8Array, RECORDS[name].size);
  if (needsClearing) {
    for (const [start, stop] of RECORDS[name].clearedSpans) {
      view(record).fill(0, start, stop);
    }
  }
  return record;
}

/** An array of records that are all zeros. */
export function newRecords(name, ...shape) {
  const bytes = zeros(Uint8Array, ...shape, RECORDS[name].size);
  return reshaped(bytes, ...shape);
}

/** A new array with the values of an ordinary typed array. */
export function copyIn(values, shape = [values.length]) {
  const array = allocate(values.constructor, ...shape);
  view(array).set(values);
  return array;
}

/** An ordinary typed array with the values of `array`. */
export function copyOut(array) {
  return view(array).slice();
}

/** A typed array over `array`. The next allocation may make it unusable, because the memory can grow. */
export function view(array) {
  return new array.Type(memory.buffer, array.address, lengthOf(array));
}

/** A DataView from the start of `array`, with the same short life. */
export function dataView(array) {
  return new DataView(memory.buffer, array.address);
}

/** The start of an array, under another shape. */
export function reshaped(array, ...shape) {
  return { ...array, shape };
}

/** What a kernel takes in place of a plane that is not there. */
export function noRows(width) {
  return allocate(Uint8Array, 0, width);
}

export function areEqual(one, other) {
  const ones = view(one);
  const others = view(other);
  for (let index = 0; index < ones.length; index++) {
    if (ones[index] !== others[index]) {
      return false;
    }
  }
  return true;
}

function lengthOf(array) {
  return array.shape.reduce((length, side) => length * side, 1);
}
