import type { SchemaRegistry } from '../../formats/records/schema-registry.js';
import { UsageError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import type { Log } from './log.js';
import type { Monitor } from './monitor.js';
import type { Store } from './store.js';

export const EVENT_FORMATS = ['json', 'avro'] as const;

export type EventFormat = (typeof EVENT_FORMATS)[number];

/** The services that the pipeline runs on. The log and the store connect when they are first used. */
export interface Services {
  readonly log: Log;
  readonly store: Store;
  /** The schema registry, or undefined if none is configured. */
  readonly registry?: SchemaRegistry;
  /** The prefix of Tiletide's own topics and consumer groups. */
  readonly namespace: string;
  readonly eventFormat: EventFormat;
  readonly logger: Logger;
  readonly monitor: Monitor;
}

/** The two ways in which a role ends. */
export interface Signals {
  /** Asks the role to complete the work in hand, and then return. */
  readonly finish: AbortSignal;
  /** Asks the role to stop at once. That is always safe, since the next owner redoes what is unfinished. */
  readonly abort: AbortSignal;
}

export function requireRegistry({ registry }: Services, purpose: string): SchemaRegistry {
  if (!registry)
    throw new UsageError(`${purpose} needs a schema registry: pass --registry URL, or set TILETIDE_REGISTRY`);
  return registry;
}
