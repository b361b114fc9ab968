import { toLonLat, withoutGrads } from '../../core/crs/crs.js';
import { crsNamed } from '../../core/crs/crs-names.js';
import { placeOfAddress } from '../../core/pyramid/ipv4.js';
import { compileCondition } from '../../formats/expression/condition.js';
import { parseExpression } from '../../formats/expression/syntax.js';
import { FILTERED } from '../../formats/fields/rejection.js';
import { type PointField, PointReader } from '../../formats/points/point-reader.js';
import type { Batch } from '../../formats/records/batch.js';
import { BatchFields } from '../../formats/records/batch-fields.js';
import { DECLARED_CRS } from '../../formats/records/encoding.js';
import { BATCH_ROWS } from '../../formats/records/raw-column.js';
import { NEWEST } from '../../formats/records/reading-rules.js';
import type { RecordColumns } from '../../formats/records/record-columns.js';
import type { RecordSource } from '../../formats/records/record-source.js';
import { columnsOf, type Definition, idSettingsOf, indexFields } from '../../model/layer/definition.js';
import { type LoadedModule, requireModule } from '../../model/modules/modules.js';
import { withRoom } from '../../support/arrays.js';
import { DeclaredSystems } from './declared-systems.js';
import { Doubts } from './doubts.js';
import { IdReader } from './id-reader.js';
import { moduleError } from './refusals.js';

const MOST_POINTS = 10_000;
/** A layer with a module has smaller batches, since a module may make a large object and many points of each record. */
const MODULE_BATCH_ROWS = 64;

/** Where the records of a batch lie: their points, or the two ends of their segments. */
class Places {
  xs = new Float64Array(2 * BATCH_ROWS);
  ys = new Float64Array(2 * BATCH_ROWS);
  /** Where each row's places begin and end in those lists. Until `begin` is called, a row has one place, at its own index. */
  readonly starts = Int32Array.from({ length: BATCH_ROWS }, (_, row) => row);
  readonly ends = this.starts.map((start) => start + 1);
  length = 0;

  begin(row: number): void {
    this.starts[row] = this.ends[row] = this.length;
  }

  add(row: number, x: number, y: number): void {
    if (this.length === this.xs.length) {
      this.xs = withRoom(this.xs, this.length + 1);
      this.ys = withRoom(this.ys, this.length + 1);
    }
    this.xs[this.length] = x;
    this.ys[this.length] = y;
    this.ends[row] = ++this.length;
  }
}

/** Runs the first stages: it reads a batch, filters it, and finds where its records lie in the layer's own coordinates. */
export class RecordPlacer {
  readonly fields: BatchFields;
  readonly batch: Batch;
  readonly module?: LoadedModule;
  readonly places = new Places();
  readonly doubts: Doubts;
  readonly ids?: IdReader;
  /** Each row as the module sees it. */
  readonly moduleRecords: unknown[] = [];
  private readonly holds?: (row: number) => boolean;
  private readonly coordinates: (() => Float64Array)[];
  private readonly recordForModule?: (row: number) => unknown;
  private readonly locatePoint?: (row: number) => void;
  private readonly project?: (x: number, y: number) => number[];

  constructor(
    private readonly definition: Definition<{ type: string }>,
    { readsGrads } = NEWEST,
  ) {
    const { source, where, crs, projection, module, index, point } = definition;
    this.doubts = new Doubts(definition);
    this.fields = new BatchFields(definition.fields, columnsOf(definition), source.decimal);
    this.batch = this.fields.batch;
    this.module = module && requireModule(module);
    this.holds = where === undefined ? undefined : compileCondition(parseExpression(where), this.fields);
    const byId = idSettingsOf(definition);
    this.ids = byId && new IdReader(definition, byId, this.fields);
    this.coordinates =
      index?.type === 'module' ? [] : indexFields(definition).map((name) => this.fields.numbers(name));
    this.recordForModule = this.module && this.recordMaker(this.module);
    this.project =
      crs !== undefined && projection.type !== 'linear'
        ? toLonLat(readsGrads ? crs : withoutGrads(crs))
        : undefined;
    this.locatePoint = point && this.pointLocator(point);
  }

  /** Fills the batch with records from `first` on, and with no more than `most` of them. */
  place(source: RecordSource, records: RecordColumns, first: number, most = Infinity): void {
    const { batch, holds, recordForModule, project } = this;
    const rows = this.module ? MODULE_BATCH_ROWS : BATCH_ROWS;
    batch.read(source, records, first, Math.min(records.length - first, rows, most));
    this.doubts.noteColumns(batch);
    this.ids?.readRemovals();
    // The filter comes first, since a record that is not wanted need not have a place.
    if (holds) this.filter(holds);
    this.ids?.readWanted();
    if (recordForModule) this.forEachRow((row) => (this.moduleRecords[row] = recordForModule(row)));
    this.places.length = 0;
    if (this.locatePoint) {
      this.forEachRow(this.locatePoint);
      return;
    }
    if (this.definition.index?.type === 'module') this.forEachRow((row) => this.locateByModule(row));
    else this.locateByFields();
    if (project) this.forEachRow((row) => this.reproject(row, project, this.definition.crs));
  }

  /** Places all the records of some messages, and yields the batch each time that it has been filled. */
  *placeAll(source: RecordSource, messages: RecordColumns): Generator<Batch> {
    for (const records of source.recordsOf(messages))
      for (let first = 0; first < records.length; first += this.batch.length) {
        this.place(source, records, first);
        yield this.batch;
      }
  }

  private filter(holds: (row: number) => boolean): void {
    const { batch } = this;
    const { rows, selected } = batch;
    for (let at = 0; at < selected; at++) if (!holds(rows[at])) batch.drop(rows[at], FILTERED);
    batch.narrow();
  }

  private forEachRow(visit: (row: number) => void): void {
    const { batch } = this;
    for (let at = 0; at < batch.selected; at++) visit(batch.rows[at]);
    batch.narrow();
  }

  private locateByFields(): void {
    const { batch, places } = this;
    const type = this.definition.index?.type;
    const [x, y, x2, y2] = this.coordinates.map((read) => read());
    if (type === undefined || type === 'track') {
      places.xs.set(x);
      places.ys.set(y);
      return;
    }
    for (let at = 0; at < batch.selected; at++) {
      const row = batch.rows[at];
      places.begin(row);
      if (type === 'ipv4') places.add(row, ...placeOfAddress(x[row]));
      else places.add(row, x[row], type === 'strip' ? 0 : y[row]);
      if (type === 'segment') places.add(row, x2[row], y2[row]);
    }
  }

  /** The system that a value declares wins over that of its record or file, and that over the layer's. */
  private pointLocator(point: PointField): (row: number) => void {
    const { batch, places, fields, definition } = this;
    const valueOf = fields.untyped(point.field);
    const crsOf = fields.untyped(DECLARED_CRS);
    const reader = new PointReader(point);
    const { found } = reader;
    const systems = new DeclaredSystems(definition.projection.type === 'linear', definition.crs);
    return (row) => {
      places.begin(row);
      const refusal = reader.read(valueOf(row));
      if (refusal) {
        batch.drop(row, refusal);
        return;
      }
      for (let at = 0; at < 2 * found.count; at += 2)
        places.add(row, found.coordinates[at], found.coordinates[at + 1]);
      const named = crsOf(row);
      const crs = found.crs ?? (typeof named === 'string' ? crsNamed(named) : undefined);
      const project = crs === undefined ? this.project : systems.projectorOf(crs);
      if (typeof project === 'function') this.reproject(row, project, crs ?? definition.crs);
      else if (project) batch.drop(row, project);
    };
  }

  private locateByModule(row: number): void {
    const { batch, places } = this;
    places.begin(row);
    try {
      for (const point of this.module?.index?.(this.moduleRecords[row]) ?? []) {
        const { 0: x, 1: y } = point;
        if (!Number.isFinite(x) || !Number.isFinite(y))
          throw new Error(`the index gave ${String(point)} in its list; expected pairs of finite numbers`);
        places.add(row, x, y);
        if (places.length - places.starts[row] > MOST_POINTS)
          throw new Error(`the index gave over ${MOST_POINTS} points`);
      }
    } catch (error) {
      batch.drop(row, moduleError(error));
    }
    if (places.length === places.starts[row]) batch.drop(row, FILTERED);
  }

  private reproject(row: number, project: (x: number, y: number) => number[], crs: string | undefined): void {
    const { xs, ys, starts, ends } = this.places;
    for (let place = starts[row]; place < ends[row]; place++) {
      const [longitude, latitude] = project(xs[place], ys[place]);
      if (!Number.isFinite(longitude) || !Number.isFinite(latitude)) {
        const detail = `(${xs[place]}, ${ys[place]}) is no place in ${String(crs)}`;
        this.batch.drop(row, { reason: 'out-of-bounds', detail });
      }
      xs[place] = longitude;
      ys[place] = latitude;
    }
  }

  private recordMaker(module: LoadedModule): (row: number) => unknown {
    const { fields, batch, definition } = this;
    if (module.parse)
      return (row) => batch.columns[batch.columns.length - 1].valueAt(row, batch.records.bytes);
    const getters = Object.keys(definition.fields ?? {}).map(
      (name) => [name, fields.optional(name, 'text')] as const,
    );
    return (row) => Object.fromEntries(getters.map(([name, get]) => [name, get(row)]));
  }
}
