import { DAY_MS, durationOf } from '../../core/time/duration.js';
import { EARLIEST, isoText, LATEST } from '../../core/time/slicing.js';
import { compileCondition } from '../../formats/expression/condition.js';
import { parseExpression } from '../../formats/expression/syntax.js';
import { DELETED, IGNORED_TOMBSTONE, missing, type Rejection } from '../../formats/fields/rejection.js';
import type { Batch } from '../../formats/records/batch.js';
import type { BatchFields } from '../../formats/records/batch-fields.js';
import { BATCH_ROWS } from '../../formats/records/raw-column.js';
import { type Definition, type IdSettings, takesTombstones } from '../../model/layer/definition.js';

const LONGEST_ID_BYTES = 512;
/** No character takes more than this many bytes for each unit of a string's length. */
const MOST_BYTES_A_UNIT = 3;

/** Reads the id and the time of each record, in a layer that keeps state by id. */
export class IdReader {
  /** Each row's id and own time, as far as they have been read. */
  readonly ids = new Array<string | undefined>(BATCH_ROWS).fill(undefined);
  readonly times = new Float64Array(BATCH_ROWS);
  private readonly batch: Batch;
  private readonly idOf: (row: number) => unknown;
  private readonly timeOf?: (row: number) => unknown;
  private readonly isDeleted?: (row: number) => boolean;
  private readonly takesTombstones: boolean;
  private readonly expireMs: number;

  constructor(
    private readonly definition: Definition<unknown>,
    private readonly settings: IdSettings,
    fields: BatchFields,
  ) {
    const { deleted, expire } = definition.entities ?? {};
    this.batch = fields.batch;
    this.idOf = fields.optional(settings.id, 'text');
    this.timeOf = settings.time === undefined ? undefined : fields.optional(settings.time, 'number');
    this.isDeleted = deleted === undefined ? undefined : compileCondition(parseExpression(deleted), fields);
    this.takesTombstones = takesTombstones(definition);
    this.expireMs = expire === undefined ? Infinity : durationOf(expire).ms;
  }

  /** Comes before the filter, since an entity leaves by a record that is deleted or filtered out. Drops the deletions. */
  readRemovals(): void {
    if (!this.definition.entities) return;
    const { batch } = this;
    const { records, first } = batch;
    for (let at = 0; at < batch.selected; at++) {
      const row = batch.rows[at];
      const isTombstone = records.tombstones?.has(first + row) ?? false;
      if (isTombstone && !this.takesTombstones) batch.drop(row, IGNORED_TOMBSTONE);
      else this.read(row);
      if (isTombstone || this.isDeleted?.(row))
        batch.drop(row, this.ids[row] === undefined ? missing(this.settings.id) : DELETED);
    }
    batch.narrow();
  }

  /** Comes after the filter, and drops the rows that lack an id or a time. */
  readWanted(): void {
    const { batch, settings } = this;
    for (let at = 0; at < batch.selected; at++) {
      const row = batch.rows[at];
      if (!this.definition.entities) this.read(row);
      if (this.ids[row] === undefined) batch.drop(row, missing(settings.id));
      if (settings.time === undefined) continue;
      if (Number.isNaN(this.times[row])) batch.drop(row, missing(settings.time));
      else if (batch.loggedAt(row) - this.times[row] > this.expireMs)
        batch.drop(
          row,
          this.untimely('too-old', row, `over ${String(this.definition.entities?.expire)} before`),
        );
    }
    batch.narrow();
  }

  private read(row: number): void {
    const { batch, timeOf } = this;
    const value = this.idOf(row) as string | number | undefined;
    const id = (this.ids[row] = value === undefined ? undefined : String(value));
    if (
      id !== undefined &&
      MOST_BYTES_A_UNIT * id.length > LONGEST_ID_BYTES &&
      Buffer.byteLength(id) > LONGEST_ID_BYTES
    )
      batch.drop(row, {
        reason: 'too-large',
        detail: `${this.settings.id} is over ${LONGEST_ID_BYTES} bytes long`,
      });
    if (!timeOf) return;
    const time = (this.times[row] = Number(timeOf(row)));
    // A report from the future would hold its id's place until then. A file's records are judged by the present.
    if (time > (batch.loggedAt(row) || Date.now()) + DAY_MS)
      batch.drop(row, this.untimely('in-the-future', row, 'over 1d after'));
    else if (time < EARLIEST) batch.drop(row, this.untimely('too-old', row, 'ages before'));
  }

  private untimely(reason: Rejection['reason'], row: number, distance: string): Rejection {
    const textOf = (time: number): string =>
      time >= EARLIEST && time <= LATEST ? isoText(time) : `${time} ms from 1970`;
    const logged = this.batch.loggedAt(row);
    const other = Number.isNaN(logged) ? 'the present' : `the record's timestamp ${textOf(logged)}`;
    return {
      reason,
      detail: `${String(this.settings.time)} is ${textOf(this.times[row])}, ${distance} ${other}`,
    };
  }
}
