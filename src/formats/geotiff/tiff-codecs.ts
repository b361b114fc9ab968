// Decoders for LZW and PackBits, each of which returns at most `size` bytes. They replace those of geotiff.js, where a
// damaged LZW code loops until memory runs out, and PackBits' filler is mistaken for a run.
const CLEAR = 256;
const END = 257;
const FIRST_STRING = 258;
const NARROWEST = 9;
const WIDEST = 12;
const FILLER = 128;

/** Decodes LZW. Every string in the table is already in the output, so the table stores only its start and length. */
export function expandLzw(packed: Uint8Array, size: number): Uint8Array {
  const bytes = new Uint8Array(size);
  const starts = new Int32Array(1 << WIDEST);
  const lengths = new Int32Array(1 << WIDEST);
  let at = 0;
  let next = FIRST_STRING;
  let width = NARROWEST;
  let held = 0;
  let heldBits = 0;
  let lastLength = 0;
  for (let from = 0; from < packed.length && at < size; from++) {
    held = (held << 8) | packed[from];
    heldBits += 8;
    if (heldBits < width) continue;
    heldBits -= width;
    const code = (held >>> heldBits) & ((1 << width) - 1);
    if (code === END) break;
    if (code === CLEAR) {
      [next, width, lastLength] = [FIRST_STRING, NARROWEST, 0];
      continue;
    }
    if (lastLength > 0 && next < starts.length) {
      starts[next] = at - lastLength;
      lengths[next++] = lastLength + 1;
    }
    if (code >= next) throw new Error(`the LZW code ${code} stands for nothing`);
    lastLength = code < CLEAR ? 1 : lengths[code];
    if (code < CLEAR) bytes[at++] = code;
    else {
      // The copy goes byte by byte, since the newest string ends with its own first byte.
      for (let source = starts[code], end = Math.min(size, at + lastLength); at < end;)
        bytes[at++] = bytes[source++];
    }
    // TIFF widens its codes one code earlier than standard LZW does.
    if (next + 1 >= 1 << width && width < WIDEST) width++;
  }
  return bytes.subarray(0, at);
}

export function expandPackBits(packed: Uint8Array, size: number): Uint8Array {
  const bytes = new Uint8Array(size);
  let at = 0;
  for (let from = 0; from + 1 < packed.length && at < size;) {
    const header = packed[from++];
    if (header < FILLER) {
      for (const end = Math.min(packed.length, from + header + 1); from < end && at < size;)
        bytes[at++] = packed[from++];
    } else if (header > FILLER) {
      const end = Math.min(size, at + 257 - header);
      bytes.fill(packed[from++], at, end);
      at = end;
    }
  }
  return bytes.subarray(0, at);
}
