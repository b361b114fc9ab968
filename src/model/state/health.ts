// How a streaming generation is doing: whether anyone runs it, how far behind it is, and whether it can go on at all.
import { range } from '../../support/arrays.js';
import { OutageError, TiletideError } from '../../support/errors.js';
import { settleAll } from '../../support/retry.js';
import type { StreamingGeneration } from '../catalog/generation.js';
import { type Checkpoint, LostRecordsError, type OffsetRange } from '../ports/log.js';
import type { Services } from '../ports/services.js';
import { checkTopic, sourceTopic } from '../topics/known-topics.js';
import { ownKindsOf } from '../topics/topics.js';
import { type Cutter, readCut } from './cut.js';
import { type Presence, readPresence } from './heartbeats.js';
import { readPosition } from './merge-position.js';
import { readOwnTopic } from './own-topics.js';
import { doneAt, lagOf, type StreamProgress } from './progress.js';
import type { Role } from './role.js';
import { type Problem, problemOf, readStop } from './stops.js';
import { isHome } from './streams.js';
import { readWait } from './waits.js';

const BEHIND_SECONDS = 30;

/** The states of a layer, from best to worst. */
export const LAYER_STATES = ['static', 'current', 'behind', 'no-worker', 'stopped'] as const;

export type LayerState = (typeof LAYER_STATES)[number];

export interface Health {
  /** A layer whose lag is unknown is `behind`, since nothing shows that it is current. */
  state: LayerState;
  /** The number of source offsets that are not yet in every tile, or null if the topic is gone or unreachable. */
  lag: number | null;
  /**
   * The age of the oldest record in `lag`, by its timestamp. It is null if `lag` is, or if reading the topic is denied.
   */
  lagSeconds: number | null;
  /** The part of `lag` that cannot be read until a producer ends its open transaction. */
  uncommitted: number;
  /** The roles that no worker has at the moment. */
  missingRoles: Role[];
  /** The outage that a worker is waiting out, or null. */
  outage: string | null;
  /** Why the layer has stopped, or null. */
  problem: string | null;
  /** Whether the problem can only be fixed by a rebuild. */
  needsRebuild: boolean;
}

export const STATIC_HEALTH: Health = {
  state: 'static',
  lag: 0,
  lagSeconds: 0,
  uncommitted: 0,
  missingRoles: [],
  outage: null,
  problem: null,
  needsRebuild: false,
};

interface LogReport extends Pick<Health, 'lag' | 'lagSeconds' | 'uncommitted'> {
  loss?: Problem;
}

const NO_REPORT: LogReport = { lag: null, lagSeconds: null, uncommitted: 0 };

export interface HealthOptions {
  /**
   * Whether to query the log. With `try`, the default, an outage gives an unknown lag, and with `require` it throws.
   * `skip` does not contact the log.
   */
  log?: 'try' | 'require' | 'skip';
}

export async function readHealth(
  services: Services,
  generation: StreamingGeneration,
  progress: StreamProgress,
  { log = 'try' }: HealthOptions = {},
): Promise<Health> {
  const presence = await readPresence(services.store, generation);
  const stop = await readStop(services.store, generation.id, presence);
  const { loss, ...lag } =
    log === 'skip'
      ? NO_REPORT
      : await askLog(services, generation, progress, presence).catch((error: unknown): LogReport => {
          if (error instanceof LostRecordsError) return { ...NO_REPORT, loss: problemOf(error) };
          if (error instanceof OutageError && log === 'try') return NO_REPORT;
          throw error;
        });
  const problem = loss ?? stop;
  return {
    state: problem ? 'stopped' : stateOf(presence, lag),
    ...lag,
    missingRoles: presence.missingRoles,
    outage: await readWait(services.store, generation.id),
    problem: problem?.message ?? null,
    needsRebuild: problem?.needsRebuild ?? false,
  };
}

function stateOf({ missingRoles }: Presence, { lagSeconds }: LogReport): LayerState {
  if (missingRoles.length > 0) return 'no-worker';
  return (lagSeconds ?? Infinity) > BEHIND_SECONDS ? 'behind' : 'current';
}

async function askLog(
  services: Services,
  generation: StreamingGeneration,
  progress: StreamProgress,
  { missingRoles }: Presence,
): Promise<LogReport> {
  const { log } = services;
  const source = sourceTopic(generation);
  if (!(await isHome(services, generation))) return NO_REPORT;
  await checkTopic(log, source);
  const offsets = await log.offsets(source.name, { uncommitted: true });
  const lag = lagOf(generation, progress, offsets);
  // The committed offsets are read second, so that a commit between the two reads does not look like an open
  // transaction.
  const readable = lag > 0 ? lagOf(generation, progress, await log.offsets(source.name)) : 0;
  const findLoss = async (): Promise<void> => {
    await checkSourceKept(services, generation, progress, offsets);
    // Running workers make these checks themselves.
    if (missingRoles.length > 0)
      await checkPositions(services, generation, offsets.length).catch(nullIfRefused);
  };
  return {
    lag,
    lagSeconds: await readLagSeconds(services, generation, progress, offsets).catch(nullIfRefused),
    uncommitted: Math.max(0, lag - readable),
    loss: await findLoss().then(
      () => undefined,
      (error: unknown) => {
        if (error instanceof LostRecordsError) return problemOf(error);
        throw error;
      },
    ),
  };
}

/** Turns a refusal into null, since a server's account may only be allowed to describe the source topic. */
function nullIfRefused(error: unknown): null {
  if (!(error instanceof TiletideError) || error instanceof OutageError || error instanceof LostRecordsError)
    throw error;
  return null;
}

async function checkSourceKept(
  { store }: Services,
  generation: StreamingGeneration,
  progress: StreamProgress,
  offsets: OffsetRange[],
): Promise<void> {
  for (const [partition, { start, end }] of offsets.entries()) {
    const where = `partition ${partition} of ${generation.definition.source.topic}`;
    const done = doneAt(generation, progress, partition);
    if (done > end)
      throw new LostRecordsError(`${where} ends at offset ${end}, though it was read up to ${done}`);
    if (done >= start) continue;
    // Records that are binned but not merged yet are not needed any more.
    const { from } = await readCut(store, generation, partition);
    if (from < start)
      throw new LostRecordsError(`offsets ${from} to ${start} of ${where} have expired unread`);
  }
}

/** Throws if a topic no longer holds what the stored positions refer to. */
async function checkPositions(
  { log, store }: Services,
  generation: StreamingGeneration,
  sources: number,
): Promise<void> {
  const cutOf =
    (cutter: Cutter) =>
    async (partition: number): Promise<Checkpoint> => {
      const { to, epoch } = await readCut(store, generation, partition, cutter);
      return { partition, from: to, epoch };
    };
  const positionOf = async (partition: number): Promise<Checkpoint> => {
    const { offset, epoch } = await readPosition(store, generation.id, partition);
    return { partition, from: offset, epoch };
  };
  await checkTopic(log, sourceTopic(generation), await settleAll(range(sources).map(cutOf('binner'))));
  for (const kind of ownKindsOf(generation)) {
    const topic = await readOwnTopic(store, generation, kind);
    const checkpointOf = kind === 'partials' ? positionOf : cutOf('tracker');
    if (topic)
      await checkTopic(log, topic, await settleAll(range(generation.stream.partitions).map(checkpointOf)));
  }
}

async function readLagSeconds(
  { log }: Services,
  generation: StreamingGeneration,
  progress: StreamProgress,
  offsets: OffsetRange[],
): Promise<number> {
  const times = await settleAll(
    offsets.map(async ({ start, end }, partition) => {
      const oldest = Math.max(start, doneAt(generation, progress, partition));
      return oldest < end ? log.timeAt(generation.definition.source.topic, partition, oldest) : undefined;
    }),
  );
  const now = Date.now();
  return (now - Math.min(now, ...times.map((time) => time ?? now))) / 1000;
}
