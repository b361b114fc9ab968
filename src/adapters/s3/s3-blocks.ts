// Tiles as objects, with one object for each block of each slice.
import pLimit from 'p-limit';
import { type BlockId, levelOfBlock, type TileId } from '../../core/pyramid/tile-id.js';
import type { SliceId } from '../../core/time/slice-id.js';
import { retried } from '../../formats/storage/retries.js';
import { type Fetched, type S3Bucket, S3Refusal } from '../../formats/storage/s3-bucket.js';
import { dataOf, listOf, type Slices, type StoredTile } from '../../model/ports/store.js';
import { CorruptDataError } from '../../support/errors.js';
import { decodeIndex, encodeBlock, type IndexEntry, indexEndOf } from './block-object.js';

/** The first request for an object takes this much, which is its index and, if its tiles are small, those too. */
const HEAD_BYTES = 2 ** 16;
/** With more objects to look for than this, one listing first tells which of them exist. */
const MOST_GUESSES = 4;
const DIGITS = 14;
const CONCURRENT_OBJECTS = 16;

export interface Spot {
  block: BlockId;
  slice?: SliceId;
}

const padded = (number: number, digits = DIGITS): string => String(number).padStart(digits, '0');

export class S3Blocks {
  /** `prefix` is that of one generation's tiles. */
  constructor(
    private readonly bucket: S3Bucket,
    private readonly prefix: string,
  ) {}

  keyOf({ block, slice }: Spot): string {
    return `${this.prefix}${padded(levelOfBlock(block), 2)}/${padded(block)}${slice === undefined ? '' : `.${padded(slice)}`}`;
  }

  /** Lists the objects of all levels, or of one. */
  all(z?: number): Promise<Spot[]> {
    return this.listed(z === undefined ? this.prefix : `${this.prefix}${padded(z, 2)}/`);
  }

  /** Lists the objects that may hold some neighbouring blocks of a level in some slices. */
  async candidates(first: BlockId, count: number, slices: Slices): Promise<Spot[]> {
    const wanted = slices === undefined ? [undefined] : listOf(slices);
    if (wanted.length === 0 || (count === 1 && wanted.length <= MOST_GUESSES))
      return wanted.map((slice) => ({ block: first, slice }));
    const last = this.keyOf({ block: first + count - 1 });
    let shared = this.keyOf({ block: first });
    while (!last.startsWith(shared)) shared = shared.slice(0, -1);
    const isWanted = new Set(wanted);
    return (await this.listed(shared)).filter(
      ({ block, slice }) => block >= first && block < first + count && isWanted.has(slice),
    );
  }

  async headers(spots: Spot[]): Promise<IndexEntry[]> {
    const headersOf = (spot: Spot): Promise<IndexEntry[]> =>
      this.whileUnchanged(async () => (await this.index(spot))?.entries ?? []);
    return (await pLimit(CONCURRENT_OBJECTS).map(spots, headersOf)).flat();
  }

  async read(spots: Spot[], tiles: ReadonlySet<TileId>): Promise<StoredTile[]> {
    return (
      await pLimit(CONCURRENT_OBJECTS).map(spots, (spot) =>
        this.whileUnchanged(() => this.readOne(spot, tiles)),
      )
    ).flat();
  }

  /** Merges tiles into their object. If another writer comes between the read and the write, both are made again. */
  async write(spot: Spot, tiles: StoredTile[]): Promise<void> {
    const key = this.keyOf(spot);
    const attempt = async (): Promise<boolean> => {
      const object = await this.bucket.get(key);
      const stored = object
        ? tilesOf(key, decodeIndex(key, object.bytes, spot.block, spot.slice), object.bytes, 0)
        : [];
      const newest = new Map(stored.map((tile) => [tile.tile, tile]));
      let isChanged = false;
      for (const tile of tiles) {
        if (tile.version <= (newest.get(tile.tile)?.version ?? -1)) continue;
        newest.set(tile.tile, tile);
        isChanged = true;
      }
      return !isChanged || this.bucket.putIf(key, encodeBlock([...newest.values()]), object?.etag);
    };
    while (!(await retried(attempt)));
  }

  private async listed(prefix: string): Promise<Spot[]> {
    return (await this.bucket.list(prefix)).flatMap(({ key }) => {
      const [, block, slice] = (/\/(\d+)(?:\.(\d+))?$/.exec(key) ?? []) as (string | undefined)[];
      return block === undefined
        ? []
        : [{ block: Number(block), slice: slice === undefined ? slice : Number(slice) }];
    });
  }

  private async index(spot: Spot): Promise<(Fetched & { entries: IndexEntry[] }) | undefined> {
    const key = this.keyOf(spot);
    let head = await this.bucket.get(key, { end: HEAD_BYTES });
    if (head && indexEndOf(head.bytes) > HEAD_BYTES)
      head = await this.bucket.get(key, { end: indexEndOf(head.bytes), etag: head.etag });
    return head && { ...head, entries: decodeIndex(key, head.bytes, spot.block, spot.slice) };
  }

  private async readOne(spot: Spot, tiles: ReadonlySet<TileId>): Promise<StoredTile[]> {
    const key = this.keyOf(spot);
    const head = await this.index(spot);
    const wanted = head?.entries.filter(({ tile }) => tiles.has(tile)) ?? [];
    if (!head || wanted.length === 0) return [];
    const { start } = wanted[0];
    const { end } = wanted[wanted.length - 1];
    if (end <= head.bytes.length || start === end) return tilesOf(key, wanted, head.bytes, 0);
    const rest = await this.bucket.get(key, { start, end, etag: head.etag });
    return rest ? tilesOf(key, wanted, rest.bytes, start) : [];
  }

  /** Makes reads of several parts again if their object was replaced between them. */
  private async whileUnchanged<T>(read: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await read();
      } catch (error) {
        if (!(error instanceof S3Refusal && error.isOfCondition)) throw error;
      }
    }
  }
}

/** `bytes` are those of the object from `offset` on. */
function tilesOf(key: string, entries: IndexEntry[], bytes: Buffer, offset: number): StoredTile[] {
  return entries.map(({ start, end, ...header }) => {
    const data = Buffer.from(bytes.subarray(start - offset, end - offset));
    if (data.length < end - start) throw new CorruptDataError(`the object ${key} is cut short`);
    return { ...header, data: dataOf(header.summary, data) };
  });
}
