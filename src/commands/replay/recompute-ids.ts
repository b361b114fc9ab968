// Verifies a layer that keeps state by id. Its trackers' states, as of the last windows that are in every tile, are made
// again from the source. A tile that is further on is followed by the by-id topic, from the stored states.
import { isDeepStrictEqual } from 'node:util';
import {
  addTallies,
  afterTracking,
  emptyTally,
  type Tally,
  totalRecords,
} from '../../formats/records/tally.js';
import { startOf, type StreamingGeneration } from '../../model/catalog/generation.js';
import { Entities } from '../../model/ids/entities.js';
import type { IdMemory } from '../../model/ids/id-memory.js';
import { IdState } from '../../model/ids/id-state.js';
import { replay, silently } from '../../model/ids/replay.js';
import { Snapshots } from '../../model/ids/snapshots.js';
import type { Services } from '../../model/ports/services.js';
import { readPresence } from '../../model/state/heartbeats.js';
import { readOwnTopic } from '../../model/state/own-topics.js';
import { mergedAt, readProgress } from '../../model/state/progress.js';
import { CheckedReader } from '../../model/topics/known-topics.js';
import type { Window } from '../../model/topics/partials.js';
import { range } from '../../support/arrays.js';
import { TiletideError } from '../../support/errors.js';
import { sleep } from '../../support/retry.js';
import { WindowReports } from '../../write/binning/window-reports.js';
import { DirectTracker } from '../../write/tracker/direct-tracker.js';
import { TrackedWindow } from '../../write/tracker/tracked-window.js';
import type { Recomputation, Recomputed } from './recompute.js';

const POLL_MS = 250;
/** Small windows keep the partitions close to each other in time, so that ids can be freed on the way. */
const WINDOW_POINTS = 100_000;
/** A sum that values pass through for long gathers more rounding than one that only grows. */
const ROUNDING_OF_MOVES = 1000;

export interface EntityDifference {
  id: string;
  difference: string;
}

export interface RecomputedIds extends Recomputed {
  countsAgree: boolean;
  entities: EntityDifference[];
}

/** Loads the trackers' snapshots, and waits until every tile has come as far as those. */
export async function loadMergedStates(
  { store }: Services,
  generation: StreamingGeneration,
  signal: AbortSignal | undefined,
): Promise<IdState[]> {
  const states: IdState[] = [];
  for (const partition of range(generation.stream.partitions))
    states.push(await new Snapshots(store, generation, partition).load());
  for (;;) {
    const progress = await readProgress(store, generation);
    if (
      states.every(
        ({ partition, checkpoint }) => checkpoint.from <= mergedAt(generation, progress, partition),
      )
    )
      return states;
    if ((await readPresence(store, generation)).missingRoles.includes('merger'))
      throw new TiletideError(
        `cannot verify ${generation.layer}: its tiles are behind its ids; run it until it has caught up`,
      );
    await sleep(POLL_MS, signal);
    signal?.throwIfAborted();
  }
}

export class IdRecomputer {
  private largest = 0;

  constructor(
    private readonly services: Services,
    private readonly job: Recomputation,
    private readonly stored: IdState[],
    private readonly options: { memory: IdMemory; signal?: AbortSignal },
  ) {}

  async run(): Promise<RecomputedIds> {
    const { services, job, stored, options } = this;
    const { generation, snapshot, binner, merger } = job;
    const topic = await readOwnTopic(services.store, generation, 'by-id');
    const reader = topic && new CheckedReader(services.log, topic);
    try {
      // The by-id topic is read first, since it may be trimmed while the source is.
      const targets = stored.map((state) => silently(state, snapshot.doneAt(state.partition)));
      if (reader) await replay(reader, targets, options.signal);
      const tails = reader ? await this.readTails(reader) : [];
      const fresh = stored.map(({ partition }) => new IdState(generation, partition));
      const { layer, stream } = generation;
      const tracker = new DirectTracker(fresh, {
        binner,
        merger,
        layer,
        memory: options.memory,
        source: stream.partitions,
      });
      const counted = await this.retrack(tracker);
      const entities = fresh.flatMap((state) => entityDifferences(stored[state.partition], state));
      const findings = fresh.map(({ tally }) => ({
        ...emptyTally(),
        duplicates: tally.duplicates,
        late: tally.late,
      }));
      const countsAgree = this.countsAgree(counted);
      await this.mergeTails(tails);
      const cancelled = ROUNDING_OF_MOVES * Math.max(tracker.largest, this.largest);
      return {
        tally: afterTracking(addTallies([counted.tally, ...findings])),
        cancelled,
        countsAgree,
        entities,
      };
    } finally {
      reader?.close();
    }
  }

  /** Reads the windows that only some tiles have merged. */
  private async readTails(reader: CheckedReader): Promise<Tail[]> {
    const { snapshot } = this.job;
    const tails: Tail[] = [];
    for (const { partition, checkpoint } of this.stored) {
      const cursor = { ...checkpoint };
      for (const to of snapshot.stopsOf(partition)) {
        const tail: Tail = { source: partition, from: cursor.from, to, messages: [] };
        const take = (message: Buffer): unknown => tail.messages.push(Buffer.from(message));
        await replay(reader, [{ checkpoint: cursor, to, take }], this.options.signal);
        tails.push(tail);
      }
    }
    return tails;
  }

  private async mergeTails(tails: Tail[]): Promise<void> {
    const { binner, merger } = this.job;
    for (const { messages, ...offsets } of tails) {
      const window = new TrackedWindow(binner, this.stored[offsets.source]);
      for (const message of messages) window.take(message);
      await merger.add((await window.close(offsets)).bundles[0]);
      this.largest = Math.max(this.largest, window.largest);
    }
  }

  /** Feeds the source to fresh states, each up to the marks and the clock of the stored one. */
  private async retrack(tracker: DirectTracker): Promise<Counted> {
    const { generation, offsets, source, binner } = this.job;
    const limits = this.stored.map(({ ledger }) => ledger);
    const cursors = offsets.map(({ end }, partition) => {
      const marks = limits.flatMap((ledger) => ledger.marks.at(partition) ?? []);
      const next = startOf(generation, partition);
      const last = Math.max(next, ...marks.map(({ offset, item }) => offset + Math.sign(item)));
      const countedTo = Math.max(next, ...marks.map(({ counted }) => counted?.to ?? 0));
      return { partition, next, clock: 0, countedTo, end: Math.min(end, last) };
    });
    const counted = { tally: emptyTally(), mayBeCompacted: false };
    for (let open = cursors; open.length > 0; open = open.filter(({ clock }) => clock < Infinity)) {
      const cursor = open.reduce((a, b) => (b.clock < a.clock ? b : a));
      const { partition, next: from, countedTo, end } = cursor;
      const window = await source.window(
        partition,
        from,
        from < countedTo ? Math.min(countedTo, end) : end,
        WINDOW_POINTS,
      );
      const { contents, to, weight } = window;
      if (!(contents instanceof WindowReports)) throw new Error('a tracker needs reports');
      if (to <= countedTo) counted.tally = addTallies([counted.tally, window.tally]);
      counted.mayBeCompacted ||= window.mayBeCompacted;
      cursor.next = to;
      cursor.clock = to >= end ? Infinity : Math.max(cursor.clock, Math.min(window.logged, Date.now()));
      const header = {
        source: partition,
        from,
        to,
        clock: cursor.clock,
        sources: cursors.length,
        behind: false,
      };
      await tracker.take(await binner.report({ ...header, tally: emptyTally() }, contents, weight), limits);
    }
    await tracker.finish(limits.map(({ clock }) => clock));
    return counted;
  }

  /** Whether a repeat is counted as a duplicate or as late may depend on the order of reading, so those are left out. */
  private countsAgree({ tally, mayBeCompacted }: Counted): boolean {
    const stored = addTallies(
      this.stored.flatMap(({ ledger }) => ledger.marks.flatMap(({ counted }) => counted?.tally ?? [])),
    );
    return isDeepStrictEqual(stored, tally) || (mayBeCompacted && totalRecords(tally) < totalRecords(stored));
  }
}

interface Tail extends Window {
  messages: Buffer[];
}

interface Counted {
  tally: Tally;
  mayBeCompacted: boolean;
}

function entityDifferences(stored: IdState, fresh: IdState): EntityDifference[] {
  const describe = ({ rule, table }: IdState, { table: other }: IdState, slot: number): string => {
    const start = other.idAt(slot);
    const entity =
      rule instanceof Entities && rule.entityAt(table.find(other.bytes, start, start + other.idBytes(slot)));
    return entity ? `(${entity.x}, ${entity.y})${entity.kept && ` with ${entity.kept}`}` : 'nothing';
  };
  const differences = new Map<string, string>();
  for (const side of stored.rule instanceof Entities ? [stored, fresh] : [])
    side.table.forEach((slot) => {
      const [actual, expected] = [stored, fresh].map((state) => describe(state, side, slot));
      if (actual !== expected)
        differences.set(side.table.idOf(slot), `the layer has ${actual}, and the topic gives ${expected}`);
    });
  return [...differences].map(([id, difference]) => ({ id, difference }));
}
