// Writing zlib streams (RFC 1950).

const HEADER = Uint8Array.of(0x78, 0x01); // Deflate with a window of 32 KiB, at its fastest.
const MAX_BLOCK_BYTES = 0xffff;
const ADLER_MODULUS = 65521;
const ADLER_RUN_BYTES = 2048; // So many bytes can be summed within 31 bits.

/** A promise of the bytes as a compressed stream, in a list of parts. */
export async function deflated(bytes) {
  const stream = new Blob([bytes]).stream().pipeThrough(new CompressionStream("deflate"));
  return [new Uint8Array(await new Response(stream).arrayBuffer())];
}

/** The bytes as a stream of stored blocks, in a list of parts. CompressionStream has no such fast level. */
export function stored(bytes) {
  const parts = [HEADER];
  for (let start = 0; start < bytes.length; start += MAX_BLOCK_BYTES) {
    const block = bytes.subarray(start, start + MAX_BLOCK_BYTES);
    const isLast = start + block.length === bytes.length;
    const length = Uint8Array.of(block.length & 0xff, block.length >> 8);
    const complement = length.map((byte) => ~byte);
    parts.push(Uint8Array.of(isLast ? 1 : 0), length, complement, block);
  }
  return [...parts, adler32(bytes)];
}

function adler32(bytes) {
  let sum = 1;
  let sumOfSums = 0;
  for (let start = 0; start < bytes.length; start += ADLER_RUN_BYTES) {
    const end = Math.min(start + ADLER_RUN_BYTES, bytes.length);
    for (let index = start; index < end; index++) {
      sum += bytes[index];
      sumOfSums += sum;
    }
    sum %= ADLER_MODULUS;
    sumOfSums %= ADLER_MODULUS;
  }
  return Uint8Array.of(sumOfSums >> 8, sumOfSums & 0xff, sum >> 8, sum & 0xff);
}
