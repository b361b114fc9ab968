import { durationOf } from '../../core/time/duration.js';
import { EARLIEST, isoText, LATEST, Slicing } from '../../core/time/slicing.js';
import type { TimeSettings } from '../../core/time/time-settings.js';
import { missing, type Rejection } from '../../formats/fields/rejection.js';
import type { Batch } from '../../formats/records/batch.js';
import type { BatchFields } from '../../formats/records/batch-fields.js';
import { BATCH_ROWS } from '../../formats/records/raw-column.js';
import type { ReadingRules } from '../../formats/records/reading-rules.js';
import type { Doubts } from './doubts.js';

/** Finds each record's slice. Its age is judged by its timestamp in the log, so that a replay judges alike. */
export class RecordClock {
  private readonly slicing: Slicing;
  private readonly batch: Batch;
  private readonly slices = new Float64Array(BATCH_ROWS);
  private readonly readTimes?: () => Float64Array;
  private readonly retainMs: number;
  private readonly futureMs: number;

  constructor(
    private readonly settings: TimeSettings,
    fields: BatchFields,
    private readonly rules: ReadingRules,
    private readonly doubts: Doubts,
  ) {
    const { field, retain, future } = settings;
    this.slicing = new Slicing(settings);
    this.batch = fields.batch;
    this.readTimes = field === undefined ? undefined : fields.numbers(field);
    this.retainMs = retain === undefined ? Infinity : durationOf(retain).ms;
    this.futureMs = durationOf(future).ms;
  }

  /** Gives the number of each row's slice. A record without a timestamp, such as one of a file, may have any age. */
  readSlices(): Float64Array {
    const { batch, slices, slicing, retainMs, futureMs } = this;
    const times = this.readTimes?.();
    if (times && batch.selected > 0) this.doubts.noteTime(times[batch.rows[0]]);
    for (let at = 0; at < batch.selected; at++) {
      const row = batch.rows[at];
      const logged = batch.loggedAt(row);
      const time = times ? times[row] : logged;
      if (time >= EARLIEST && time <= LATEST && !(logged - time > retainMs || time - logged > futureMs))
        slices[row] = slicing.indexOf(time);
      else batch.drop(row, this.refusalOf(time, logged));
    }
    batch.narrow();
    return slices;
  }

  private refusalOf(time: number, logged: number): Rejection {
    const { field = "the record's timestamp", retain, future } = this.settings;
    if (Number.isNaN(time)) return missing(field);
    if (time < EARLIEST || time > LATEST)
      return {
        reason: !this.rules.tellsTimesFromPlaces
          ? 'out-of-bounds'
          : time < EARLIEST
            ? 'too-old'
            : 'in-the-future',
        detail: `${field} is ${time} ms from 1970, outside the years 0 to 9999`,
      };
    const apart = (distance: string): string =>
      `${field} is ${isoText(time)}, over ${distance} the record's timestamp ${isoText(Math.min(logged, LATEST))}`;
    return logged - time > this.retainMs
      ? { reason: 'too-old', detail: apart(`${String(retain)} before`) }
      : { reason: 'in-the-future', detail: apart(`${future} after`) };
  }
}
