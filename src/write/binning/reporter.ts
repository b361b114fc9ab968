import type { Bins } from '../../core/aggregate/bins.js';
import type { ZoneSet } from '../../core/zones/zone-set.js';
import { zonesOf } from '../../core/zones/zones-outline.js';
import { FILTERED, IGNORED_TOMBSTONE, type Rejection, UNZONED } from '../../formats/fields/rejection.js';
import { itemPlaceOf } from '../../formats/records/items.js';
import { BATCH_ROWS } from '../../formats/records/raw-column.js';
import type { Passed } from '../../formats/records/tally.js';
import { type Definition, idSettingsOf, retracts } from '../../model/layer/definition.js';
import { emptyReport, NO_ZONE, type Report, SEVERAL_ZONES } from '../../model/topics/reports.js';
import { ByteWriter } from '../../support/bytes.js';
import { formatCount } from '../../support/counts.js';
import type { DimensionReader } from './dimension-values.js';
import type { IdReader } from './id-reader.js';
import { keptFieldsWriter } from './kept-fields.js';
import type { RecordPlacer } from './record-placer.js';
import type { WindowReports } from './window-reports.js';

/** These keep a report well below the size of a message. */
const MOST_PLACES = 10_000;
const MOST_TEXT_BYTES = 16_384;
/** A report weighs one point for each of this many bytes. */
const BYTES_PER_POINT = 64;

/** The last stage of a layer that keeps state by id: it turns the rows of a batch into reports. */
export class Reporter {
  /** The weight of the last row, in points. */
  weight = 1;
  private readonly scratch: Report;
  /** The texts of the batch's rows, and where each starts and ends. */
  private readonly texts = new ByteWriter();
  private readonly textStarts = new Int32Array(BATCH_ROWS);
  private readonly textEnds = new Int32Array(BATCH_ROWS);
  private readonly writeText?: (row: number, writer: ByteWriter) => void;
  private readonly zones?: ZoneSet;
  private readonly foundZones: number[] = [];
  private readonly hasOwnTime: boolean;

  constructor(
    private readonly definition: Definition,
    private readonly placer: RecordPlacer,
    private readonly ids: IdReader,
    /** The state of each row of the batch. */
    private readonly states: Bins,
    private readonly dimensions: DimensionReader | undefined,
  ) {
    const { keep = [] } = definition.entities ?? {};
    this.scratch = emptyReport(states.stateSize);
    this.zones = definition.zones && zonesOf(definition.zones);
    this.hasOwnTime = idSettingsOf(definition)?.time !== undefined;
    if (keep.length > 0) this.writeText = keptFieldsWriter(keep, definition.fields, placer.fields);
    else if (states.aggregate.sketch)
      this.writeText = (row, writer): void => writer.text(JSON.stringify(states.sketches[row]));
  }

  /** Drops the selected rows that cannot be reported. */
  check(): void {
    const { batch, places } = this.placer;
    const { texts, writeText } = this;
    texts.length = 0;
    const mostPlaces = retracts(this.definition) ? 1 : MOST_PLACES;
    for (let at = 0; at < batch.selected; at++) {
      const row = batch.rows[at];
      const count = places.ends[row] - places.starts[row];
      if (count > mostPlaces) batch.drop(row, tooManyPlaces(count, mostPlaces));
      if (!writeText || batch.outcomes[row] !== undefined) continue;
      const start = (this.textStarts[row] = texts.length);
      writeText(row, texts);
      this.textEnds[row] = texts.length;
      if (texts.length - start <= MOST_TEXT_BYTES) continue;
      texts.length = start;
      batch.drop(row, {
        reason: 'too-large',
        detail: `the kept fields take over ${formatCount(MOST_TEXT_BYTES)} bytes`,
      });
    }
  }

  /** Reports a row that is not rejected, if its tracker needs to know of it. Returns its outcome, unless it is accepted. */
  report(row: number, slice: number, window: WindowReports): Passed | undefined {
    const { scratch: report, definition } = this;
    const { batch } = this.placer;
    const { records, first } = batch;
    const id = this.ids.ids[row];
    let outcome = batch.outcomes[row] as Passed | undefined;
    this.weight = 1;
    report.placeCount = 0;
    if (outcome === undefined) {
      this.place(row, slice);
      if (report.zone === NO_ZONE) outcome = UNZONED;
    }
    if (id === undefined || outcome === IGNORED_TOMBSTONE || (outcome && !definition.entities))
      return outcome;
    // Without its time, a record that fails the filter cannot be known to be the latest.
    if (outcome === FILTERED && this.hasOwnTime && Number.isNaN(this.ids.times[row])) return outcome;
    // Files are read once and in order, so their reports need no positions by which to tell repeats.
    report.offset = records.times ? records.positions[first + row] : 0;
    report.item = records.times ? (itemPlaceOf(records, first + row) ?? 0) : 0;
    report.logged = batch.loggedAt(row) || 0;
    report.time = this.hasOwnTime ? this.ids.times[row] : report.logged;
    const bytes = window.add(id, report);
    if (this.dimensions && report.placeCount > 0) window.values?.label(this.dimensions.values, row);
    this.weight = Math.round(bytes / BYTES_PER_POINT) || 1;
    return outcome;
  }

  private place(row: number, slice: number): void {
    const { scratch: report, zones, foundZones } = this;
    const { xs, ys, starts, ends } = this.placer.places;
    const { states, stateSize, aggregate } = this.states;
    let zoneCount = 0;
    report.zone = zones ? NO_ZONE : SEVERAL_ZONES;
    for (let place = starts[row]; place < ends[row]; place++) {
      report.xs[report.placeCount] = xs[place];
      report.ys[report.placeCount++] = ys[place];
      const found = zones?.find(xs[place], ys[place], foundZones) ?? 0;
      if (found > 0) report.zone = (zoneCount += found) === 1 ? foundZones[0] : SEVERAL_ZONES;
    }
    report.slice = slice;
    report.bytes = this.texts.bytes;
    report.textStart = this.textStarts[row];
    report.textEnd = this.textEnds[row];
    for (let part = 0; part < stateSize; part++) report.state[part] = states[row * stateSize + part];
    if (aggregate.countAt !== undefined) report.state[aggregate.countAt] = 1;
  }
}

function tooManyPlaces(count: number, most: number): Rejection {
  const expected = most === 1 ? 'one, since an id is at one place at a time' : `at most ${formatCount(most)}`;
  return { reason: 'too-large', detail: `the record has ${formatCount(count)} points; expected ${expected}` };
}
