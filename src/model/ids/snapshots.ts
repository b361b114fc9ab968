// Stores the state of a tracker in documents, so that the by-id topic can be trimmed. See docs/formats.md.
import pLimit from 'p-limit';
import { range } from '../../support/arrays.js';
import { CorruptDataError, messageOf } from '../../support/errors.js';
import { settleAll } from '../../support/retry.js';
import { compressZstd, expandZstd } from '../../support/zstd.js';
import { Document } from '../catalog/documents.js';
import type { Generation } from '../catalog/generation.js';
import type { Store } from '../ports/store.js';
import { SupersededError } from '../state/cut.js';
import type { Ledger } from './id-rule.js';
import { IdState } from './id-state.js';

const PART_BYTES = 2 ** 20;
/** A part ends after a whole id, whose data may be a long track. */
const LARGEST_PART_BYTES = 2 ** 30;
const CONCURRENT_PARTS = 4;

/** A state at one offset of the by-id topic, apart from its ids. */
interface Contents {
  offset: number;
  epoch?: number;
  ledger: Ledger;
  /** The number of ids, and the memory that they took. */
  ids: number;
  bytes: number;
}

export interface Snapshot extends Contents {
  parts: Buffer[];
}

/**
 * Snapshots take turns on two shelves of parts. A writer first swaps the head, which gives it a version for its parts
 * that is higher than any before. So one that has stalled cannot overwrite the parts of a later snapshot.
 */
interface Head {
  published?: Contents & { shelf: number; version: number; parts: number };
  /** The number of parts on each shelf that may hold anything. */
  filled: number[];
}

/** Copies a state, which may then change again. */
export function snapshotOf({ table, checkpoint, ledger }: IdState): Snapshot {
  const parts: Buffer[] = [];
  table.pack(PART_BYTES, (part) => parts.push(compressZstd(part)));
  const { from: offset, epoch } = checkpoint;
  return { offset, epoch, ledger: structuredClone(ledger), ids: table.size, bytes: table.usedBytes, parts };
}

/** The stored snapshots of one partition of ids. */
export class Snapshots {
  private readonly head: Document<Head>;

  constructor(
    private readonly store: Store,
    private readonly generation: Generation,
    private readonly partition: number,
  ) {
    this.head = new Document(store, { owner: generation.id, name: `ids/${partition}` });
  }

  async publishedOffset(): Promise<number> {
    return (await this.head.read()).value?.published?.offset ?? 0;
  }

  /** Gives the published state, or the empty one if there is none. */
  async load(): Promise<IdState> {
    for (let spoilt: number | undefined; ;) {
      const { published } = (await this.head.read()).value ?? {};
      const state = new IdState(this.generation, this.partition, published?.ledger);
      if (!published) return state;
      const { shelf, version, offset, epoch } = published;
      if (version === spoilt) throw this.damaged('some of their parts are missing');
      const parts = await pLimit(CONCURRENT_PARTS).map(range(published.parts), (part) =>
        this.part(shelf, part).read(),
      );
      // Two later snapshots may have been written meanwhile.
      spoilt = version;
      if (parts.some((part) => part.version !== version)) continue;
      state.table.reserve(published.ids, published.bytes);
      try {
        for (const { value } of parts)
          state.table.unpack(expandZstd(Buffer.from(value?.base64 ?? '', 'base64'), LARGEST_PART_BYTES));
      } catch (error) {
        throw this.damaged(messageOf(error));
      }
      Object.assign(state.checkpoint, { from: offset, epoch });
      return state;
    }
  }

  /** Publishes a snapshot, unless there is a later one. Returns the offset of the one that it has replaced, or 0. */
  async publish({ parts, ...contents }: Snapshot): Promise<number> {
    const { version: before, value: head = { filled: [0, 0] } } = await this.head.read({ settled: true });
    const { published, filled } = head;
    if (published && published.offset > contents.offset) return 0;
    const shelf = published?.shelf === 0 ? 1 : 0;
    const version = before + 1;
    const covered = Math.max(filled[shelf], parts.length);
    await this.swap(before, { published, filled: filled.with(shelf, covered) });
    const limit = pLimit(CONCURRENT_PARTS);
    // Parts beyond the last are emptied, since a document cannot be deleted by itself.
    await settleAll(
      range(covered).map((part) =>
        limit(() =>
          this.part(shelf, part).put(version, { base64: parts.at(part)?.toString('base64') ?? '' }),
        ),
      ),
    );
    await this.swap(version, {
      published: { ...contents, shelf, version, parts: parts.length },
      filled: filled.with(shelf, parts.length),
    });
    return published?.offset ?? 0;
  }

  private async swap(version: number, head: Head): Promise<void> {
    if (!(await this.head.swap(version, head)))
      throw new SupersededError(`another worker is storing the ids of partition ${this.partition}`);
  }

  private part(shelf: number, part: number): Document<{ base64: string }> {
    return new Document(this.store, {
      owner: this.generation.id,
      name: `ids/${this.partition}/${shelf}/${part}`,
    });
  }

  private damaged(cause: string): CorruptDataError {
    return new CorruptDataError(
      `the stored ids of ${this.generation.layer} are damaged: ${cause}; rebuild the layer`,
    );
  }
}
