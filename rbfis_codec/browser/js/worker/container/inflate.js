// Raw Deflate (RFC 1951), as strict as zlib.
//
// The format lets bytes follow the end of a stream. DecompressionStream refuses them, with an error that a
// script cannot tell from that of a damaged stream, so it is of no use here.

import { range } from "../../common/arrays.js";

const STORED_BLOCK = 0;
const FIXED_BLOCK = 1;
const DYNAMIC_BLOCK = 2;

const MAX_CODE_BITS = 15;
const END_OF_BLOCK = 256;
const LITERAL_SYMBOLS = 286; // The bytes, the end of a block, and the lengths of matches.
const DISTANCE_SYMBOLS = 30;
const MIN_MATCH = 3;
const MAX_MATCH = 258;

const CODE_LENGTH_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
const REPEAT_PREVIOUS = 16;
/** The symbols that stand for a run of equal code lengths. */
const RUNS = { 16: { least: 3, bits: 2 }, 17: { least: 3, bits: 3 }, 18: { least: 11, bits: 7 } };

class InvalidStream extends Error {}

/** The content of the stream at the start of `bytes`, or null if it is damaged or longer than `limit`. */
export function inflate(bytes, limit) {
  const input = new BitReader(bytes);
  const output = new Output(limit);
  try {
    let isLastBlock = false;
    while (!isLastBlock) {
      isLastBlock = input.bits(1) === 1;
      readBlock(input, output);
    }
  } catch (error) {
    if (error instanceof InvalidStream) {
      return null;
    }
    throw error;
  }
  return output.bytes.slice(0, output.length);
}

function check(condition) {
  if (!condition) {
    throw new InvalidStream();
  }
}

class BitReader {
  constructor(bytes) {
    this.bytes = bytes;
    this.position = 0; // In bits.
  }

  /** A number whose least significant bit comes first. */
  bits(count) {
    check(this.position + count <= 8 * this.bytes.length);
    let value = 0;
    for (let place = 0; place < count; place++) {
      const byte = this.bytes[Math.floor(this.position / 8)];
      value |= ((byte >> (this.position % 8)) & 1) << place;
      this.position++;
    }
    return value;
  }

  skipToByte() {
    this.position = 8 * Math.ceil(this.position / 8);
  }
}

class Output {
  constructor(limit) {
    this.bytes = new Uint8Array(limit); // Memory that is never written costs nothing.
    this.length = 0;
  }

  add(byte) {
    check(this.length < this.bytes.length);
    this.bytes[this.length++] = byte;
  }

  repeat(distance, count) {
    check(distance <= this.length);
    for (let done = 0; done < count; done++) {
      this.add(this.bytes[this.length - distance]);
    }
  }
}

/** A canonical Huffman code, given by the length of each symbol's codeword. Unused symbols have length 0. */
class HuffmanCode {
  constructor(lengths) {
    this.symbolsByLength = range(MAX_CODE_BITS + 1).map(() => []);
    let filledShare = 0;
    for (const [symbol, length] of lengths.entries()) {
      this.symbolsByLength[length].push(symbol);
      if (length > 0) {
        filledShare += 2 ** -length;
      }
    }
    // The codewords have to use all bit strings, unless there is at most one, of one bit.
    check(filledShare === 1 || (filledShare < 1 && Math.max(...lengths) <= 1));
  }

  read(input) {
    // The rank of the bits so far, among the strings of their length that start with no shorter codeword.
    let rank = 0;
    for (let length = 1; length <= MAX_CODE_BITS; length++) {
      rank = 2 * rank + input.bits(1);
      const symbols = this.symbolsByLength[length];
      if (rank < symbols.length) {
        return symbols[rank];
      }
      rank -= symbols.length;
    }
    throw new InvalidStream();
  }
}

/** RFC 1951, section 3.2.6. */
const FIXED_CODES = {
  literals: new HuffmanCode(
    [Array(144).fill(8), Array(112).fill(9), Array(24).fill(7), Array(8).fill(8)].flat(),
  ),
  distances: new HuffmanCode(Array(32).fill(5)),
};

function readBlock(input, output) {
  const type = input.bits(2);
  if (type === STORED_BLOCK) {
    readStored(input, output);
  } else if (type === FIXED_BLOCK) {
    readSymbols(input, output, FIXED_CODES);
  } else if (type === DYNAMIC_BLOCK) {
    readSymbols(input, output, readCodes(input));
  } else {
    throw new InvalidStream();
  }
}

function readStored(input, output) {
  input.skipToByte();
  const length = input.bits(16);
  const complement = input.bits(16);
  check(length + complement === 0xffff);
  for (let done = 0; done < length; done++) {
    output.add(input.bits(8));
  }
}

/** RFC 1951, section 3.2.7. */
function readCodes(input) {
  const literalCount = 257 + input.bits(5);
  const distanceCount = 1 + input.bits(5);
  const codeLengthCount = 4 + input.bits(4);
  check(literalCount <= LITERAL_SYMBOLS && distanceCount <= DISTANCE_SYMBOLS);
  const lengthsOfLengths = Array(CODE_LENGTH_ORDER.length).fill(0);
  for (const symbol of CODE_LENGTH_ORDER.slice(0, codeLengthCount)) {
    lengthsOfLengths[symbol] = input.bits(3);
  }
  const lengthCode = new HuffmanCode(lengthsOfLengths);

  const lengths = [];
  while (lengths.length < literalCount + distanceCount) {
    const symbol = lengthCode.read(input);
    const run = RUNS[symbol];
    if (run) {
      const length = symbol === REPEAT_PREVIOUS ? lengths.at(-1) : 0;
      check(length !== undefined);
      lengths.push(...Array(run.least + input.bits(run.bits)).fill(length));
    } else {
      lengths.push(symbol);
    }
  }
  check(lengths.length === literalCount + distanceCount);
  return {
    literals: new HuffmanCode(lengths.slice(0, literalCount)),
    distances: new HuffmanCode(lengths.slice(literalCount)),
  };
}

/** RFC 1951, section 3.2.5. */
function readSymbols(input, output, { literals, distances }) {
  for (let symbol = literals.read(input); symbol !== END_OF_BLOCK; symbol = literals.read(input)) {
    if (symbol < END_OF_BLOCK) {
      output.add(symbol);
      continue;
    }
    check(symbol < LITERAL_SYMBOLS);
    const isLongest = symbol === LITERAL_SYMBOLS - 1;
    const length = isLongest ? MAX_MATCH : MIN_MATCH + readNumber(input, symbol - END_OF_BLOCK - 1, 4);
    const distanceSymbol = distances.read(input);
    check(distanceSymbol < DISTANCE_SYMBOLS);
    output.repeat(1 + readNumber(input, distanceSymbol, 2), length);
  }
}

/** Small numbers are their own symbols. After those, each doubling has so many symbols, and extra bits. */
function readNumber(input, symbol, symbolsPerDoubling) {
  if (symbol < symbolsPerDoubling) {
    return symbol;
  }
  const extraBits = Math.floor(symbol / symbolsPerDoubling) - 1;
  const leadingBits = symbolsPerDoubling + (symbol % symbolsPerDoubling);
  return (leadingBits << extraBits) + input.bits(extraBits);
}
