import { DURATION_EXPECTED, parseDuration } from '../../core/time/duration.js';
import { slicesAskedFor } from '../../core/time/interval.js';
import { idsCovering, type SliceId, slicesInTier } from '../../core/time/slice-id.js';
import { type SliceRange, Slicing } from '../../core/time/slicing.js';
import type { TimeSettings } from '../../core/time/time-settings.js';
import { type Generation, isStreaming } from '../../model/catalog/generation.js';
import { layoutOf } from '../../model/layer/layout.js';
import { expiryAt } from '../../model/state/expiry.js';
import type { Metadata } from '../../model/state/metadata.js';
import { entryOf, range, sum } from '../../support/arrays.js';
import { quote, UsageError } from '../../support/errors.js';

/** An interval of more of the largest roll-ups than this is searched only where it holds records. */
const MOST_BLIND_ROLL_UPS = 8;
const MOST_STEPS = 10_000;
const MOST_AUTOMATIC_STEPS = 400;
const REMEMBERED_LISTS = 256;
/** Slices are stray if they are at most this share of the others, and this many times the others' span away. */
const STRAY = { share: 0.25, spansAway: 4 };

/** Chooses the stored slices and roll-ups that answer a query about time. */
export class LayerTime {
  readonly slicing: Slicing;
  /** Many maps ask about the same time, for each of their tiles. */
  private readonly lastIds = new Map<string, SliceId[]>();

  constructor(
    private readonly generation: Generation,
    readonly settings: TimeSettings,
    private readonly metadata: Metadata,
  ) {
    this.slicing = new Slicing(settings);
  }

  /** Returns the retained slices of a `time`, or all retained slices without one. Either end may be infinite. */
  rangeOf(time: string | undefined, now = Date.now()): SliceRange {
    const { first, end } =
      time === undefined ? { first: -Infinity, end: Infinity } : slicesAskedFor(time, this.slicing, now);
    const { horizon = -Infinity } = expiryAt(this.generation, this.metadata, now);
    return { first: Math.max(first, horizon), end };
  }

  /** Returns the range from the first retained slice with records to the last. */
  extent(): SliceRange | undefined {
    const { occupied = [] } = this.metadata;
    const first = Math.max(this.rangeOf(undefined).first, occupied.at(0)?.first ?? Infinity);
    const end = occupied.at(-1)?.end ?? -Infinity;
    return first < end ? { first, end } : undefined;
  }

  /** Returns the extent without the few slices that lie far from all others, as those of a record from 1970 do. */
  busyExtent(): SliceRange | undefined {
    const extent = this.extent();
    if (!extent) return undefined;
    const runs = (this.metadata.occupied ?? [])
      .map(({ first, end }) => ({ first: Math.max(first, extent.first), end }))
      .filter(({ first, end }) => first < end);
    return spanOf(withoutStrays(runs));
  }

  /** Formats slices as a `time` parameter. */
  textOf(slices: SliceRange): string {
    const { from, to } = this.slicing.intervalOf(slices);
    return `${from}/${to}`;
  }

  /**
   * Lists, in order, the stored slices and roll-ups of a level that hold a range. Without a level, every tier is
   * assumed to exist.
   */
  idsIn(slices: SliceRange, z?: number): SliceId[] {
    const key = `${slices.first}/${slices.end}/${z ?? ''}`;
    if (this.lastIds.size >= REMEMBERED_LISTS) this.lastIds.clear();
    return entryOf(this.lastIds, key, () => this.listIds(slices, z));
  }

  /** Cuts a `time` into the steps of a series. An open end is closed at the first or last slice with records. */
  stepsOf(time: string | undefined, every: string): SliceRange[] {
    const asked = this.rangeOf(time);
    const extent = this.extent();
    const first = time === undefined || asked.first === -Infinity ? extent?.first : asked.first;
    const end = asked.end === Infinity ? extent?.end : asked.end;
    if (first === undefined || end === undefined || first >= end) return [];
    const steps = every === 'auto' ? this.rollUpSteps(end - first) : this.calendarSteps(every);
    const firstStep = steps.indexOf(first);
    const lastStep = steps.indexOf(end - 1);
    if (lastStep - firstStep >= MOST_STEPS)
      throw new UsageError(
        `that series has ${lastStep - firstStep + 1} steps, and the limit is ${MOST_STEPS}; take longer steps or a shorter time`,
      );
    return range(lastStep - firstStep + 1).map((step) => ({
      first: Math.max(first, steps.startOf(firstStep + step)),
      end: Math.min(end, steps.startOf(firstStep + step + 1)),
    }));
  }

  private listIds({ first, end }: SliceRange, z: number | undefined): SliceId[] {
    const tiers =
      z === undefined ? range(this.settings.tiers) : (layoutOf(this.generation).tiers?.[z] ?? [0]);
    return this.searched(end - first, tiers[tiers.length - 1]).flatMap((run) =>
      idsCovering({ first: Math.max(first, run.first), end: Math.min(end, run.end) }, tiers),
    );
  }

  /** Returns the ranges in which to look for records, in whole roll-ups. */
  private searched(askedSlices: number, topTier: number): SliceRange[] {
    const { occupied = [] } = this.metadata;
    const widened = ({ first, end }: SliceRange, size: number): SliceRange => ({
      first: Math.floor(first / size) * size,
      end: Math.ceil(end / size) * size,
    });
    if (!isStreaming(this.generation)) return occupied.map((run) => widened(run, slicesInTier(topTier)));
    const size = slicesInTier(this.settings.tiers - 1);
    if (askedSlices <= MOST_BLIND_ROLL_UPS * size) return [{ first: -Infinity, end: Infinity }];
    // The metadata may not have heard of the newest records yet.
    const starts = [...occupied.map(({ first }) => first), this.slicing.indexOf(Date.now())];
    const rollUps = [...new Set(starts.map((start) => Math.floor(start / size)))].sort((a, b) => a - b);
    return rollUps.map((rollUp) => ({ first: rollUp * size, end: (rollUp + 1) * size }));
  }

  /** Chooses steps of 1, 8, 64... slices, so that each step is one read. */
  private rollUpSteps(slices: number): Steps {
    let tier = 0;
    while (slices / slicesInTier(tier) > MOST_AUTOMATIC_STEPS) tier++;
    const size = slicesInTier(tier);
    return { indexOf: (slice) => Math.floor(slice / size), startOf: (step) => step * size };
  }

  private calendarSteps(every: string): Steps {
    const { slicing, settings } = this;
    if (!parseDuration(every))
      throw new UsageError(`every is ${quote(every)}; expected auto, or ${DURATION_EXPECTED}`);
    const steps = new Slicing({ ...settings, slice: every });
    const splitsSlices = (): never => {
      throw new UsageError(
        `every is ${every}; expected steps that begin and end where whole slices of ${settings.slice} do`,
      );
    };
    return {
      indexOf: (slice) => steps.indexOf(slicing.startOf(slice)),
      startOf: (step) => {
        const slice = slicing.indexOf(steps.startOf(step));
        return slicing.startOf(slice) === steps.startOf(step) ? slice : splitsSlices();
      },
    };
  }
}

/** Numbered runs of slices. */
interface Steps {
  indexOf(slice: number): number;
  startOf(step: number): number;
}

function spanOf(runs: SliceRange[]): SliceRange {
  return { first: runs[0].first, end: runs[runs.length - 1].end };
}

/** Cuts runs, which are in order, at their widest gap for as long as what lies on one side of that is stray. */
function withoutStrays(runs: SliceRange[]): SliceRange[] {
  const gaps = runs.slice(1).map(({ first }, before) => first - runs[before].end);
  if (gaps.length === 0) return runs;
  const widest = gaps.reduce((best, gap, at) => (gap > gaps[best] ? at : best), 0);
  const slicesIn = (some: SliceRange[]): number => sum(some.map(({ first, end }) => end - first));
  const earlier = runs.slice(0, widest + 1);
  const later = runs.slice(widest + 1);
  const [more, fewer] = slicesIn(earlier) > slicesIn(later) ? [earlier, later] : [later, earlier];
  if (slicesIn(fewer) > Math.max(1, STRAY.share * slicesIn(more))) return runs;
  const rest = withoutStrays(more);
  const { first, end } = spanOf(rest);
  return gaps[widest] > STRAY.spansAway * (end - first) ? rest : runs;
}
