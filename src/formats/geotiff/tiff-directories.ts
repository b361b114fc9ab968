// Checks a TIFF's directories before geotiff.js reads them. That library allocates whatever a count says, accepts a tag
// of any type, and follows a circular chain of directories forever.
import type { RandomFile } from '../storage/storage-types.js';

const BIG_TIFF = 43;
const MOST_DIRECTORIES = 1000;
const MOST_TAGS = 2 ** 16;
/** The size of a value in bytes, indexed by its TIFF type. */
const VALUE_BYTES = [0, 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8, 8, 8];
const ASCII = 2;
const INTEGERS = [1, 3, 4, 6, 8, 9, 16, 17];
/** The tags that hold text: the date, the GeoKeys' text, and GDAL's metadata and no-data value. */
const TEXT_TAGS = [306, 34737, 42112, 42113];
/** The tags that hold one integer: the sizes of the image and its blocks, the band count, layout and compression. */
const SINGLE_TAGS = [256, 257, 259, 277, 278, 284, 317, 322, 323];
/** The tags that hold lists of integers: the samples' bits and formats, the blocks' positions, and the GeoKeys. */
const LIST_TAGS = [258, 273, 279, 324, 325, 339, 34735];

function fitsTag(tag: number, type: number, count: number): boolean {
  if (TEXT_TAGS.includes(tag)) return type === ASCII;
  if (SINGLE_TAGS.includes(tag)) return INTEGERS.includes(type) && count === 1;
  return !LIST_TAGS.includes(tag) || (INTEGERS.includes(type) && count > 0);
}

/** Counts the readable directories. Throws only if the first is damaged, as the others hold overviews and the like. */
export async function countSoundDirectories(file: RandomFile): Promise<number> {
  const { size } = file;
  const bytesAt = async (start: number, length: number): Promise<Buffer> => {
    if (start + length > size) throw new Error(`it is cut short, at ${size} bytes`);
    return file.read(start, length);
  };
  const head = await bytesAt(0, 16);
  const isLittleEndian = head.toString('latin1', 0, 2) === 'II';
  const integerIn = (bytes: Buffer, start: number, length: number): number => {
    const digits = [...bytes.subarray(start, start + length)];
    return (isLittleEndian ? digits.reverse() : digits).reduce((value, byte) => 256 * value + byte);
  };
  const [countBytes, word] = integerIn(head, 2, 2) === BIG_TIFF ? [8, 8] : [2, 4];
  const entryBytes = 4 + 2 * word;

  /** Checks a directory, and returns where the next directory starts. */
  async function check(start: number): Promise<number> {
    const tags = integerIn(await bytesAt(start, countBytes), 0, countBytes);
    if (tags > MOST_TAGS) throw new Error(`it is damaged (a directory has ${tags} tags)`);
    const entries = await bytesAt(start + countBytes, tags * entryBytes + word);
    for (let at = 0; at < tags * entryBytes; at += entryBytes) {
      const tag = integerIn(entries, at, 2);
      const type = integerIn(entries, at + 2, 2);
      const count = integerIn(entries, at + 4, word);
      const place = integerIn(entries, at + 4 + word, word);
      if (!VALUE_BYTES[type] || !fitsTag(tag, type, count))
        throw new Error(`it is damaged (tag ${tag} has ${count} values of type ${type})`);
      const length = count * VALUE_BYTES[type];
      if (length > word && place + length > size) throw new Error(`it is cut short, at ${size} bytes`);
    }
    return integerIn(entries, tags * entryBytes, word);
  }

  const first = integerIn(head, word, word);
  const sound = new Set([first]);
  let start = await check(first);
  while (start !== 0 && !sound.has(start) && sound.size < MOST_DIRECTORIES) {
    const next = await check(start).catch(() => undefined);
    if (next === undefined) break;
    sound.add(start);
    start = next;
  }
  return sound.size;
}
