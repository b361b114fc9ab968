import { crc32 } from 'node:zlib';
import type { Services } from '../ports/services.js';
import { type Keyed, SharedTopic } from './shared-topic.js';

/** See topics/zone-crossing.avsc. */
export interface ZoneCrossing {
  layer: string;
  generation: string;
  id: string;
  zone: string;
  event: 'enter' | 'leave';
  time: string;
  sequence: number;
  replayed: boolean;
}

export function crossingsTopic(services: Services): SharedTopic<ZoneCrossing> {
  return new SharedTopic(services, 'zone-crossings', 'zone-crossing.avsc');
}

/** The id is the key, so that one id's crossings stay in order. */
export function keyedCrossing(value: ZoneCrossing): Keyed<ZoneCrossing> {
  return { key: value.id, hash: crc32(value.id), value };
}
