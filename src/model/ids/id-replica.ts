// A reader's own copy of the trackers' states. It costs the workers nothing, and is as new as the by-id topic.
import pLimit from 'p-limit';
import { range } from '../../support/arrays.js';
import { type Generation, isStreaming } from '../catalog/generation.js';
import { OffsetGoneError } from '../ports/log.js';
import type { Services } from '../ports/services.js';
import { readOwnTopic } from '../state/own-topics.js';
import { checkHome } from '../state/streams.js';
import { CheckedReader } from '../topics/known-topics.js';
import type { IdMemory } from './id-memory.js';
import type { IdState } from './id-state.js';
import { replay, silently } from './replay.js';
import { Snapshots } from './snapshots.js';

/** A static generation has all its ids in one partition. */
export function idPartitionsOf({ stream }: Generation): number {
  return stream?.partitions ?? 1;
}

export class IdReplica {
  private states: IdState[] = [];
  private reader?: CheckedReader;
  private readonly inTurn = pLimit(1);

  constructor(
    private readonly services: Services,
    private readonly generation: Generation,
    private readonly memory: IdMemory,
  ) {}

  /** Brings the states up to date, and lends them to `read`. */
  use<T>(read: (states: readonly IdState[]) => T | Promise<T>): Promise<T> {
    return this.inTurn(async () => {
      try {
        await this.catchUp();
      } catch (error) {
        this.clear();
        throw error;
      }
      return read(this.states);
    });
  }

  close(): Promise<void> {
    return this.inTurn(() => this.clear());
  }

  private clear(): void {
    this.states = [];
    this.memory.release(this);
    this.reader?.close();
    this.reader = undefined;
  }

  private async catchUp(): Promise<void> {
    const { services, generation } = this;
    for (let partition = this.states.length; partition < idPartitionsOf(generation); partition++)
      await this.load(partition);
    if (!isStreaming(generation)) return;
    if (!this.reader) await checkHome(services, generation);
    const topic = await readOwnTopic(services.store, generation, 'by-id');
    if (!topic) return;
    this.reader ??= new CheckedReader(services.log, topic);
    const offsets = await services.log.offsets(topic.name);
    for (const partition of range(offsets.length))
      if (this.states[partition].checkpoint.from < offsets[partition].start) await this.load(partition);
    const targets = this.states.map((state) => silently(state, offsets[state.partition].end));
    try {
      await replay(this.reader, targets);
    } catch (error) {
      const now = error instanceof OffsetGoneError ? await services.log.offsets(topic.name) : offsets;
      if (now.every(({ start }, partition) => start === offsets[partition].start)) throw error;
      // The topic has been trimmed meanwhile, so there is a later snapshot.
      await this.catchUp();
    }
    this.memory.check(this, generation.layer, this.states);
  }

  private async load(partition: number): Promise<void> {
    this.states[partition] = await new Snapshots(this.services.store, this.generation, partition).load();
    this.memory.check(this, this.generation.layer, this.states);
  }
}
