import type { KafkaFault } from './kafkajs-internals.js';

export function rootFault(error: KafkaFault): KafkaFault {
  const inner = error.errors?.[0] ?? error.partitions?.[0].error ?? error.cause;
  return error.type === undefined && inner ? rootFault(inner) : error;
}

/** Returns the name of the protocol error behind a failure, such as `REBALANCE_IN_PROGRESS`. */
export function faultType(error: unknown): string | undefined {
  return rootFault(error as KafkaFault).type;
}
