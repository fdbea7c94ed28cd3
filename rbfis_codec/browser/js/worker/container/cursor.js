// Reading the fields of a file. docs/format/container.md defines their types.

import { inflate } from "./inflate.js";

const VARINT_MAX_BYTES = 8;
const VARINT_BASE = 128; // A byte of this value or more says that another follows.

/** For each type of number, its size in bytes and DataView's method that reads it. */
const NUMBER_TYPES = {
  uint8: { size: 1, getter: "getUint8" },
  uint16: { size: 2, getter: "getUint16" },
  int16: { size: 2, getter: "getInt16" },
  uint32: { size: 4, getter: "getUint32" },
  int32: { size: 4, getter: "getInt32" },
  float32: { size: 4, getter: "getFloat32" },
  float64: { size: 8, getter: "getFloat64" },
};

export function damaged(cause) {
  return new Error(`damaged file: ${cause}`);
}

/** Takes fields from the front of some bytes. `rest` is what is left. A field's `name` is for the error. */
export class Cursor {
  constructor(bytes) {
    this.rest = bytes;
  }

  take(count) {
    if (count > this.rest.length) {
      throw damaged("a field runs past the end");
    }
    const taken = this.rest.subarray(0, count);
    this.rest = this.rest.subarray(count);
    return taken;
  }

  byte() {
    return this.take(1)[0];
  }

  /** A big-endian number of one of the NUMBER_TYPES. */
  number(type) {
    const { size, getter } = NUMBER_TYPES[type];
    const bytes = this.take(size);
    return new DataView(bytes.buffer, bytes.byteOffset, size)[getter](0);
  }

  varint(name, least = 0, most = Infinity) {
    let value = 0;
    for (let place = 0; place < VARINT_MAX_BYTES; place++) {
      const byte = this.byte();
      value += (byte % VARINT_BASE) * VARINT_BASE ** place;
      if (byte < VARINT_BASE) {
        if (value < least || value > most) {
          break;
        }
        return value;
      }
    }
    throw damaged(`${name} is out of range`);
  }

  /** A varint, and then that many bytes. */
  block(name) {
    return this.take(this.varint(name));
  }
}

/** A cursor over the content of a raw Deflate stream, or null if that is damaged or longer than `limit`. */
export function inflatedCursor(bytes, limit) {
  const content = inflate(bytes, limit);
  return content === null ? null : new Cursor(content);
}
