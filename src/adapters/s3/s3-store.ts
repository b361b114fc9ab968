import pLimit from 'p-limit';
import { type BlockId, blockOf, type TileId } from '../../core/pyramid/tile-id.js';
import type { SliceId } from '../../core/time/slice-id.js';
import { prefixOf, type S3Address } from '../../formats/storage/s3-address.js';
import { retried } from '../../formats/storage/retries.js';
import { S3Bucket, S3Refusal } from '../../formats/storage/s3-bucket.js';
import {
  byBlock,
  type DocumentKey,
  listOf,
  type Slices,
  type Store,
  type StoredDocument,
  type StoredTile,
  type TileHeader,
} from '../../model/ports/store.js';
import { TiletideError } from '../../support/errors.js';
import { type Finding, Findings } from '../../support/finding.js';
import { settleAll } from '../../support/retry.js';
import { S3Blocks } from './s3-blocks.js';
import { changeDocument, readDocument } from './s3-documents.js';
import { S3Home } from './s3-home.js';

const CONCURRENT_BLOCKS = 16;

/** A store in a bucket. Conditional writes make its swaps, and keep the higher of two versions. */
export class S3Store implements Store {
  readonly whyNoStreams =
    'S3 would take a request for every tile of every window; stream into Cassandra or the embedded store, and archive with `tiletide layers copy --to-s3`';
  private readonly home: S3Home;
  private checked?: Promise<unknown>;
  private prepared?: Promise<void>;

  private constructor(
    private readonly bucket: S3Bucket,
    private readonly prefix: string,
    name: string,
  ) {
    this.home = new S3Home(bucket, prefix, name);
  }

  static async open({ bucket, key }: S3Address): Promise<S3Store> {
    return new S3Store(await S3Bucket.named(bucket), prefixOf(key), `s3://${bucket}/${key}`);
  }

  readTiles(generation: string, tiles: TileId[], slices?: Slices): Promise<StoredTile[]> {
    const blocks = this.blocksOf(generation);
    return this.reading(async () => {
      const spots = await pLimit(CONCURRENT_BLOCKS).map(new Set(tiles.map(blockOf)), (block) =>
        blocks.candidates(block, 1, slices),
      );
      return blocks.read(spots.flat(), new Set(tiles));
    });
  }

  async writeTiles(generation: string, tiles: StoredTile[]): Promise<void> {
    if (tiles.length === 0) return;
    const blocks = this.blocksOf(generation);
    const groups = byBlock(tiles);
    const limit = pLimit(CONCURRENT_BLOCKS);
    await this.writing(
      generation,
      groups.map((group) => blocks.keyOf(group)),
      () => settleAll(groups.map((group) => limit(() => blocks.write(group, group.tiles)))),
    );
  }

  async listBlocks(generation: string, z: number, slices?: Slices): Promise<BlockId[]> {
    const wanted = new Set(slices === undefined ? [undefined] : listOf(slices));
    const spots = await this.reading(() => this.blocksOf(generation).all(z));
    return [...new Set(spots.filter(({ slice }) => wanted.has(slice)).map(({ block }) => block))];
  }

  async readHeaders(generation: string, block: BlockId, slices?: Slices, count = 1): Promise<TileHeader[]> {
    const blocks = this.blocksOf(generation);
    const entries = await this.reading(async () =>
      blocks.headers(await blocks.candidates(block, count, slices)),
    );
    return entries.map(({ tile, slice, version, summary }) => ({ tile, slice, version, summary }));
  }

  async listSlices(generation: string): Promise<SliceId[]> {
    const spots = await this.reading(() => this.blocksOf(generation).all());
    return [...new Set(spots.flatMap(({ slice }) => slice ?? []))].sort((a, b) => a - b);
  }

  dropSlice(generation: string, slice: SliceId): Promise<void> {
    const blocks = this.blocksOf(generation);
    return this.reading(async () =>
      this.bucket.delete(
        (await blocks.all()).filter((spot) => spot.slice === slice).map((spot) => blocks.keyOf(spot)),
      ),
    );
  }

  async readDocument(
    document: DocumentKey,
    { settled } = { settled: false },
  ): Promise<StoredDocument | undefined> {
    const key = this.keyOf(document);
    // Writing a document as it is changes its ETag, so no write that is still under way can follow.
    const found = await (settled
      ? this.writing(document.owner, [key], () => changeDocument(this.bucket, key, (stored) => stored))
      : this.reading(() => readDocument(this.bucket, key)));
    return found && found.version > 0 ? { version: found.version, text: found.text } : undefined;
  }

  async swapDocument(document: DocumentKey, version: number, text: string): Promise<boolean> {
    const key = this.keyOf(document);
    const next = (stored: StoredDocument): StoredDocument | undefined =>
      stored.version === version ? { version: version + 1, text } : undefined;
    return !!(await this.writing(document.owner, [key], () => changeDocument(this.bucket, key, next)));
  }

  async putDocument(document: DocumentKey, wanted: StoredDocument): Promise<void> {
    const key = this.keyOf(document);
    await this.writing(document.owner, [key], () =>
      changeDocument(this.bucket, key, ({ version }) => (version < wanted.version ? wanted : undefined)),
    );
  }

  createGeneration(): Promise<void> {
    return Promise.resolve();
  }

  dropGeneration(generation: string): Promise<void> {
    const { bucket, prefix } = this;
    return this.reading(async () => {
      await retried(() => bucket.putIf(this.markOf(generation), Buffer.from('dropped'), undefined));
      // Documents go first, since their absence tells a reader that tiles may be missing.
      for (const kind of ['documents', 'tiles'])
        await bucket.delete((await bucket.list(`${prefix}${kind}/${generation}/`)).map(({ key }) => key));
    });
  }

  async examine(): Promise<{ findings: Finding[]; exists: boolean }> {
    const { home } = this;
    const findings = new Findings('store');
    const exists = await this.reading(() => home.exists()).catch((error: unknown) => {
      if (!(error instanceof S3Refusal && error.isOfMissingBucket)) throw error;
      findings.problem('connection', error.message, 'create the bucket, or correct its name in --s3');
      return undefined;
    });
    if (exists === undefined) return { findings: findings.all, exists: false };
    if (!exists)
      findings.ok('exists', `${home.name} holds no store yet; its server is tested before the first write`);
    else
      try {
        const ignored = await home.ignoredConditions();
        if (ignored.length > 0)
          findings.problem('conditions', home.ignoring(ignored), 'copy its layers to another store');
        findings.otherwiseOk('conditions', `the server of ${home.name} honours conditional writes`);
      } catch (error) {
        if (!(error instanceof S3Refusal)) throw error;
        findings.warning(
          'conditions',
          `${home.name} cannot be written: ${error.message}`,
          'allow s3:PutObject, unless it is only to be read',
        );
      }
    return { findings: findings.all, exists };
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  private blocksOf(generation: string): S3Blocks {
    return new S3Blocks(this.bucket, `${this.prefix}tiles/${generation}/`);
  }

  /** Some servers cannot have a key that is also the folder of others, so a name has no slashes. */
  private keyOf({ owner, name }: DocumentKey): string {
    return `${this.prefix}documents/${owner}/${name.replaceAll('/', '.')}`;
  }

  private markOf(generation: string): string {
    return `${this.prefix}dropped/${generation}`;
  }

  /** Checks the store's format once, and puts its address in the messages of its server. */
  private async reading<T>(action: () => Promise<T>): Promise<T> {
    try {
      await (this.checked ??= this.home.exists());
      return await action();
    } catch (error) {
      this.checked = this.prepared = undefined;
      if (error instanceof TiletideError && !error.message.includes(this.home.name))
        error.message = `${this.home.name}: ${error.message}`;
      throw error;
    }
  }

  /** A writer may not have heard that its generation is dropped. It looks afterwards, and then takes its objects away. */
  private writing<T>(owner: string, keys: string[], action: () => Promise<T>): Promise<T | undefined> {
    return this.reading(async () => {
      await (this.prepared ??= this.home.prepare());
      const result = await action();
      if (!(await this.bucket.head(this.markOf(owner)))) return result;
      await this.bucket.delete(keys);
      return undefined;
    });
  }
}
