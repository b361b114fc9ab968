// Makes requests to the server, and declares the parts of its responses that a page reads.
import type { Projection } from '../../core/pyramid/grid.js';
import type { Spread } from '../../read/render/scale.js';

export interface TimeKeys {
  slice: string;
  retain?: string;
  zone?: string;
  origin?: number;
}

/** A value of a dimension. `null` is the missing value, and `other` stands for those that found no room. */
export type DimensionValue = string | number | boolean | null | { other: true };

export interface LayerInfo {
  name: string;
  description: string;
  generation: string;
  streaming: boolean;
  /** Whether the server is currently receiving the layer's changes. */
  live: boolean;
  accepted: number;
  rejected: number;
  unzoned?: number;
  entities?: number;
  /** The time that a timeline should span, if a few records lie far outside it. */
  viewTime?: { from: string; to: string };
  rejectedByReason: Partial<Record<string, number>>;
  lag: number | null;
  lagSeconds: number | null;
  state: 'static' | 'current' | 'behind' | 'no-worker' | 'stopped';
  /** The reason why the layer has stopped, or null. */
  problem: string | null;
  /** The number of offsets that cannot be read until a producer ends its open transaction. */
  uncommitted: number;
  defaultOutput: string;
  labels: Partial<Record<string, string[]>>;
  dimensions?: Record<string, { values: number; overflowed: boolean }>;
  /** The values of each dimension in order of code, from 1. A dimension with over 200 is left out. */
  dimensionValues?: Partial<Record<string, DimensionValue[]>>;
  levels: Record<string, { outputs: Record<string, unknown> }>;
  spreads: Partial<Record<number, Record<string, Spread>>>;
  definition: {
    x?: string;
    y?: string;
    index?: { type: string };
    fields?: Partial<Record<string, { type: string }>>;
    time?: TimeKeys;
    zones?: object;
    derive?: string;
    entities?: object;
    levels: number[];
    bins: [number, number];
    projection: Projection;
    value: { aggregate: string; field?: string; of?: string };
  };
}

export interface TileEvent {
  z: number;
  x: number;
  y: number;
  version: number;
}

export type Parameters = Record<string, string | number | undefined>;

export function withQuery(url: string, parameters: Parameters): string {
  const given = Object.entries(parameters).flatMap(([name, value]) =>
    value === undefined ? [] : [[name, String(value)]],
  );
  return given.length > 0 ? `${url}?${new URLSearchParams(given).toString()}` : url;
}

const TIMEOUT_MS = 15_000;

/** A request that the server refuses for what it asks, and not for a fault of its own. */
export class RefusalError extends Error {}

/** A request that the server will refuse however often it is made. */
export class BadRequestError extends RefusalError {}

/** Sends a GET, or a POST if there is a body. On an error status, throws with the server's own message. */
export async function request(url: string, posted?: string): Promise<Response> {
  const response = await fetch(url, {
    method: posted === undefined ? 'GET' : 'POST',
    body: posted,
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch((error: unknown) => {
    const isLate = error instanceof DOMException && error.name === 'TimeoutError';
    throw isLate ? new Error('the server is still working on this view') : error;
  });
  if (response.ok) return response;
  const body = (await response.json().catch(() => ({}))) as { message?: string };
  const { status } = response;
  throw new (status === 400 ? BadRequestError : status < 500 ? RefusalError : Error)(
    body.message ?? `the server answered ${status}`,
  );
}

export async function requestJson<T>(url: string, posted?: string): Promise<T> {
  return (await (await request(url, posted)).json()) as T;
}
