// Calling the kernels, which are Python's own, compiled to WebAssembly.

import { damaged } from "./container/cursor.js";
import { ENTRIES, FORMAT } from "./manifest.js";
import { allocate, copyIn, newRecord, useMemory, view } from "./memory.js";

/** A browser switches to a kernel's optimised code only between calls, so long work takes many calls. */
export const ROWS_PER_CALL = 8;

/** Each kernel by its Python name. Where that takes a tuple, this takes a list. */
export const kernels = {};

export async function startKernels(code) {
  const { instance } = await WebAssembly.instantiate(code);
  useMemory(instance.exports.memory);
  // Numba's functions return a status. Their first two arguments are places for the result and an exception.
  const result = allocate(BigInt64Array, 1);
  const exception = allocate(BigInt64Array, 1);

  for (const [name, { symbol, parameters }] of Object.entries(ENTRIES)) {
    kernels[name] = (...values) => {
      const numbers = values.flat().flatMap((value, index) => toNumbers(value, parameters[index]));
      const status = instance.exports[symbol](result.address, exception.address, ...numbers);
      if (status !== 0) {
        throw new Error(`${name} failed`);
      }
      return Number(view(result)[0]);
    };
  }
}

/** What WebAssembly takes for one argument. An array is its address, and then the sides that may vary. */
function toNumbers(value, parameter) {
  if (parameter === "int") {
    return [BigInt(value)];
  }
  if (parameter === "float") {
    return [value];
  }
  const sides = parameter.map((axis) => BigInt(value.shape[axis]));
  return [value.address, ...sides];
}

/** Bring a range coder's stream into the kernels' memory. */
export function copyPayloadIn(payload) {
  if (payload.length > FORMAT.CAPACITY) {
    throw damaged("a stream is longer than the format allows");
  }
  return copyIn(payload);
}

/** A range coder at the start of a stream. */
export function startReading(payload) {
  const coder = newRecord("CODER");
  kernels.load_payload(coder, copyPayloadIn(payload));
  return coder;
}
