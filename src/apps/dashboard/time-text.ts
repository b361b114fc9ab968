import { DAY_MS, durationOf, parseDuration } from '../../core/time/duration.js';
import { parseInstant, periodOf } from '../../core/time/interval.js';
import { Slicing } from '../../core/time/slicing.js';
import type { TimeKeys } from '../live/api.js';

/** Formats an instant in the layer's time zone, no more precisely than its slices need. */
export function instantText(instant: number, { slice, zone = 'UTC' }: TimeKeys): string {
  const { ms } = durationOf(slice);
  // The Swedish locale writes dates in the order of ISO 8601.
  const text = new Date(instant).toLocaleString('sv-SE', { timeZone: zone });
  const [day, time] = text.split(' ');
  return ms % DAY_MS === 0 && time === '00:00:00' ? day : ms % 60_000 === 0 ? text.slice(0, -3) : text;
}

/** Parses the start and end of a `time` parameter. An end that is missing or cannot be parsed is infinite. */
export function endsOf(time: string | undefined, keys: TimeKeys): [from: number, to: number] {
  const trailing = time?.startsWith('last:') ? parseDuration(time.slice('last:'.length)) : undefined;
  if (trailing) return [Date.now() - trailing.ms, Infinity];
  const { zone } = new Slicing(keys);
  const ends =
    periodOf(time ?? '', zone) ??
    time?.split('/').map((end) => parseInstant(end, zone) ?? periodOf(end, zone)?.[0]) ??
    [];
  const [from = -Infinity, to = Infinity] = ends;
  return [from, ends.length === 1 ? from + 1 : to];
}

export function timeText(time: string | undefined, keys: TimeKeys): string {
  if (time === undefined) return 'All time';
  if (time.startsWith('last:')) return `The last ${time.slice('last:'.length)}`;
  const [from, to] = endsOf(time, keys).map((end) => (Number.isFinite(end) ? instantText(end, keys) : '…'));
  return `${from}${time.includes('/') || periodOf(time, undefined) ? ` until ${to}` : ''} ${keys.zone ?? 'UTC'}`;
}
