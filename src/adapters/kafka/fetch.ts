import { type Broker, createErrorFromCode, sendRaw } from './kafkajs-internals.js';
import { type FetchedPartition, OFFSET_OUT_OF_RANGE, parseFetchResponse, type RawRequest } from './wire.js';

/** Sends a Fetch request, and throws if it fails as a whole. Each partition may still have an error of its own. */
export async function sendFetch(broker: Broker, request: RawRequest): Promise<FetchedPartition[]> {
  const { errorCode, partitions } = parseFetchResponse(await sendRaw(broker, request));
  if (errorCode !== 0) throw createErrorFromCode(errorCode);
  return partitions;
}

/** Throws a partition's error, unless it is an offset out of range, which is left to the caller. */
export function checkFetched({ errorCode }: FetchedPartition): void {
  if (errorCode !== 0 && errorCode !== OFFSET_OUT_OF_RANGE) throw createErrorFromCode(errorCode);
}
