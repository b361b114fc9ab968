// The bytes of a little-endian TIFF's header and directories.
const TYPES = { text: [2, 1], short: [3, 2], long: [4, 4], double: [12, 8], long8: [16, 8] } as const;

export type Entry = [tag: number, type: keyof typeof TYPES, values: readonly number[] | string];

const number = (value: number, size: number): Buffer =>
  Buffer.from(BigUint64Array.of(BigInt(value)).buffer, 0, size);

function bytesOf([, type, values]: Entry): Buffer {
  if (typeof values === 'string') return Buffer.from(`${values}\0`);
  const arrays = { text: Uint8Array, short: Uint16Array, long: Uint32Array, double: Float64Array };
  return Buffer.from(
    (type === 'long8' ? BigUint64Array.from(values, BigInt) : new arrays[type](values)).buffer,
  );
}

export function encodeHeader(isBig: boolean, directoryAt: number): Buffer {
  return Buffer.concat([
    Buffer.from(isBig ? '49492b0008000000' : '49492a00', 'hex'),
    number(directoryAt, isBig ? 8 : 4),
  ]);
}

/** Encodes directories that follow each other from an even offset, each with the values that do not fit into it. */
export function encodeDirectories(directories: Entry[][], start: number, isBig: boolean): Buffer {
  const word = isBig ? 8 : 4;
  const pieces: Buffer[] = [];
  let end = start;
  for (const [index, entries] of directories.entries()) {
    const count = number(entries.length, isBig ? 8 : 2);
    const overflow: Buffer[] = [];
    pieces.push(count);
    end += count.length + entries.length * (4 + 2 * word) + word;
    for (const entry of entries) {
      const [code, size] = TYPES[entry[1]];
      const bytes = bytesOf(entry);
      const fits = bytes.length <= word;
      const padded = Buffer.concat([bytes], fits ? word : bytes.length + (bytes.length % 2));
      pieces.push(
        number(entry[0], 2),
        number(code, 2),
        number(bytes.length / size, word),
        fits ? padded : number(end, word),
      );
      if (fits) continue;
      overflow.push(padded);
      end += padded.length;
    }
    pieces.push(number(index + 1 < directories.length ? end : 0, word), ...overflow);
  }
  return Buffer.concat(pieces);
}
