// Reading residual streams. Python's residual/series.py makes the same calls.

import { ROWS_PER_CALL, kernels, startReading } from "./kernels.js";
import { FORMAT } from "./manifest.js";
import { allocate, copyIn, newRecord, noRows, reshaped, scoped, view, zeros } from "./memory.js";

/** Streams of one shape, of which each is predicted with the help of those before it. */
export class Series {
  #version;
  #shape;
  #state;
  #history;
  #work;

  /** All that lasts from one of the `count` streams to the next is allocated here. */
  constructor(version, shape, count = 1) {
    this.#version = version;
    this.#shape = shape;
    this.#state = newRecord("SERIES");
    this.#history = zeros(BigInt64Array, count > 1 ? FORMAT.HISTORY : 0, ...shape);
    this.#work = allocate(BigInt64Array, 2, ...shape);
  }

  /**
   * The levels of the next stream, from 0 to `top`. The next call overwrites them.
   * `base` has the levels that the maps give. `uncoded` is a Uint8Array, not 0 where no level is coded.
   */
  read(payload, { top, bin = FORMAT.EXACT_BIN, base = null, uncoded = null }) {
    const [height, width] = this.#shape;
    view(this.#work).fill(0n);
    scoped(() => {
      const coder = startReading(payload);
      if (top === 0) {
        return;
      }
      const basePlane = base ?? noRows(width);
      const uncodedPlane = uncoded ? copyIn(uncoded, this.#shape) : noRows(width);
      const arrays = [this.#work, basePlane, uncodedPlane, this.#history, ...this.#scratch()];

      for (let row = 0; row < height; row += ROWS_PER_CALL) {
        const rows = Math.min(ROWS_PER_CALL, height - row);
        kernels.code_channel(coder, this.#state, arrays, this.#version, top, bin, rows);
      }
    });
    return reshaped(this.#work, height, width);
  }

  /** Levels that are small numbers, such as classes or indices, as an ordinary typed array. */
  readLabels(payload, top, Type = Uint8Array) {
    const levels = this.read(payload, { top });
    // Taking the low half of each int64 is much faster than converting BigInts.
    const halves = view({ address: levels.address, shape: [...this.#shape, 2], Type: Int32Array });
    const labels = new Type(halves.length / 2);
    for (let index = 0; index < labels.length; index++) {
      labels[index] = halves[2 * index];
    }
    return labels;
  }

  /** Room for a base that the stream itself gives, and for coding that base at half the size. */
  #scratch() {
    const halfShape = this.#shape.map((side) => Math.ceil(side / 2));
    return [
      allocate(BigInt64Array, ...this.#shape),
      allocate(BigInt64Array, 3, ...halfShape),
      allocate(Uint8Array, ...halfShape),
    ];
  }
}
