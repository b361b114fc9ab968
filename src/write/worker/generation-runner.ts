import type { StreamingGeneration } from '../../model/catalog/generation.js';
import type { Membership } from '../../model/ports/log.js';
import type { Services, Signals } from '../../model/ports/services.js';
import { sendHeartbeats } from '../../model/state/heartbeats.js';
import { ensureOwnTopic } from '../../model/state/own-topics.js';
import { type Role, rolesOf } from '../../model/state/role.js';
import { checkHome } from '../../model/state/streams.js';
import { checkTopic, sourceTopic } from '../../model/topics/known-topics.js';
import { rejectsTopic } from '../../model/topics/rejects.js';
import { tileChangedTopic } from '../../model/topics/tile-events.js';
import { groupName, ownKindsOf, ownTopic, partialsTopic } from '../../model/topics/topics.js';
import { crossingsTopic } from '../../model/topics/zone-crossings.js';
import { outlastOutages, settleAll } from '../../support/retry.js';
import { Binner, type BinnerOptions } from '../binner/binner.js';
import { checkReadable } from '../binner/source-window.js';
import { Merger, type MergerOptions } from '../merger/merger.js';
import { keepMetadata } from '../metadata/metadata-keeper.js';
import { Tracker, type TrackerOptions } from '../tracker/tracker.js';
import { runRole, type Work } from './run-role.js';

export interface RunnerOptions extends BinnerOptions, TrackerOptions, MergerOptions {
  roles: readonly Role[];
}

/** Checks that this process can run a generation, and creates the topics that are missing. */
export async function prepareToRun(
  services: Services,
  generation: StreamingGeneration,
  signal: AbortSignal,
): Promise<void> {
  const { log, logger } = services;
  const { entities, zones } = generation.definition;
  checkReadable(services, generation);
  await outlastOutages(
    async () => {
      await checkHome(services, generation);
      await checkTopic(log, sourceTopic(generation));
      await settleAll<unknown>([
        ...ownKindsOf(generation).map(async (kind) =>
          checkTopic(log, await ensureOwnTopic(services, generation, kind)),
        ),
        ...(entities && zones ? [crossingsTopic(services).ensure()] : []),
        tileChangedTopic(services).ensure(),
        rejectsTopic(services).ensure(),
      ]);
    },
    { logger, signal },
  );
}

/**
 * Runs the roles of one prepared generation. If one role fails, all stop. They finish in the order that data flows
 * through them.
 */
export async function runGeneration(
  services: Services,
  generation: StreamingGeneration,
  signals: Signals,
  options: RunnerOptions,
): Promise<void> {
  const topics: Record<Role, string> = {
    binner: generation.definition.source.topic,
    tracker: ownTopic(generation, 'by-id').name,
    merger: partialsTopic(generation).name,
    // The group only elects a keeper. It avoids the topic of events, which may be deleted and recreated meanwhile.
    metadata: partialsTopic(generation).name,
  };
  const workOf =
    (role: Role, membership: Membership): Work =>
    async (partitions, turn) => {
      if (role === 'binner')
        await new Binner(services, generation, membership, turn, options).run(partitions);
      else if (role === 'tracker')
        await new Tracker(services, generation, membership, turn, options).run(partitions);
      else if (role === 'merger')
        await new Merger(services, generation, membership, turn, options).run(partitions);
      // A single keeper reads all of the events: the member that owns the first partition.
      else if (partitions.includes(0)) await keepMetadata(services, generation, turn);
    };

  const failed = new AbortController();
  const abort = AbortSignal.any([signals.abort, failed.signal]);
  const running: Promise<void>[] = [];
  let finish = signals.finish;
  for (const role of rolesOf(generation.definition).filter((role) => options.roles.includes(role))) {
    const membership = await services.log.join(groupName(generation, role), topics[role]);
    const finished = new AbortController();
    void sendHeartbeats(services.store, generation.id, role, AbortSignal.any([abort, finished.signal]));
    running.push(
      runRole(membership, workOf(role, membership), { finish, abort }, services.logger).then(
        () => finished.abort(),
        (error: unknown) => failed.abort(error),
      ),
    );
    finish = finished.signal;
  }
  await Promise.all(running);
  failed.signal.throwIfAborted();
}
