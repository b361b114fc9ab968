import { DAY_MS, durationOf, parseDuration } from '../../core/time/duration.js';
import { parseInstant, periodOf } from '../../core/time/interval.js';
import { Slicing } from '../../core/time/slicing.js';
import type { TimeKeys } from '../live/api.js';

/** Formats an instant in the viewer's time zone, no more precisely than the layer's slices need. */
function instantText(instant: number, { slice }: TimeKeys): string {
  const { ms } = durationOf(slice);
  // The Swedish locale writes dates in the order of ISO 8601.
  const text = new Date(instant).toLocaleString('sv-SE');
  const [day, time] = text.split(' ');
  return ms % DAY_MS === 0 && time === '00:00:00' ? day : ms % 60_000 === 0 ? text.slice(0, -3) : text;
}

const ZONE_NAMES = new Intl.DateTimeFormat(undefined, { timeZoneName: 'short' });

/** Names the viewer's time zone as it is at an instant, which may be in summer time. */
function zoneText(instant: number): string {
  return ZONE_NAMES.formatToParts(instant).find(({ type }) => type === 'timeZoneName')?.value ?? '';
}

export function labelledText(instant: number, keys: TimeKeys): string {
  return `${instantText(instant, keys)} ${zoneText(instant)}`;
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
  const [from, to] = endsOf(time, keys);
  const textOf = (end: number): string => (Number.isFinite(end) ? labelledText(end, keys) : '…');
  if (!time.includes('/') && !periodOf(time, undefined)) return textOf(from);
  const shareZone = Number.isFinite(to - from) && zoneText(from) === zoneText(to);
  return `${shareZone ? instantText(from, keys) : textOf(from)} until ${textOf(to)}`;
}

/** Makes a test of whether a step overlaps a `time` parameter. */
export function isWithin(
  time: string | undefined,
  keys: TimeKeys,
): (step: { from: string; to: string }) => boolean {
  const [from, to] = endsOf(time, keys);
  return (step) => Date.parse(step.to) > from && Date.parse(step.from) < to;
}
