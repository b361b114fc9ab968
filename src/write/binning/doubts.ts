// Signs that a layer misreads its records, though it rejects none of them.
import { isoText } from '../../core/time/slicing.js';
import { columnsBehind } from '../../formats/expression/computed-fields.js';
import { namesIn, parseExpression } from '../../formats/expression/syntax.js';
import { declaredField } from '../../formats/fields/field.js';
import type { Batch } from '../../formats/records/batch.js';
import { pathsIn } from '../../formats/records/paths.js';
import { columnsOf, type Definition } from '../../model/layer/definition.js';
import { quote } from '../../support/errors.js';
import { nearestName } from '../../support/nearest-name.js';

/** Seconds from 2001 to 2100, read as milliseconds, fall between these. */
const SECONDS_AS_MILLIS = { least: 1e9, most: 4.1e9 };

/** The warnings by their subject, which is a field's name. They are plain data, so that threads can send them. */
export type Warnings = Map<string, string>;

export class Doubts {
  /** The filter's columns that no record has had so far, by their places in the batch. */
  private readonly absent: Map<number, string>;
  /** The paths of one record, among which a misspelt name is looked for. */
  private paths?: string[];
  private earlyTime?: string;
  /** Whether any record has been read. Until then there is no evidence either way. */
  private hasRead = false;

  constructor(private readonly definition: Definition<unknown>) {
    const { where, fields } = definition;
    const columns = columnsOf(definition);
    const filtered = where === undefined ? [] : columnsBehind(namesIn(parseExpression(where)), fields);
    this.absent = new Map(filtered.map((name) => [columns.indexOf(name), name]));
  }

  /** Looks at a batch before it is filtered. */
  noteColumns({ columns, rows, selected, source, records, first }: Batch): void {
    if (selected === 0) return;
    this.hasRead = true;
    for (const slot of this.absent.keys())
      if (rows.subarray(0, selected).some((row) => !columns[slot].isMissing(row))) this.absent.delete(slot);
    if (this.absent.size > 0) this.paths ??= pathsIn(source.whole(records, first + rows[0]));
  }

  /** Looks at the time of a record. */
  noteTime(time: number): void {
    const { fields, time: { field = '' } = {} } = this.definition;
    const isSuspect = time >= SECONDS_AS_MILLIS.least && time <= SECONDS_AS_MILLIS.most;
    if (isSuspect && field !== '' && declaredField(fields, field)?.type !== 'date')
      this.earlyTime ??=
        `${field} is read as milliseconds, which puts a record at ${isoText(time)}; ` +
        'if it counts seconds, give it { type: date, format: epoch-seconds }';
  }

  /** Lists the filter's fields that no record has had. These doubts may pass, unlike that about the time. */
  private absentFields(): Warnings {
    const { paths = [] } = this;
    const names = [...this.absent.values()].filter((name) => !paths.includes(name));
    return new Map(
      names.map((name) => {
        const nearest = nearestName(name, paths);
        const advice = nearest === undefined ? '' : `; the nearest field is ${quote(nearest)}`;
        return [name, `where names ${quote(name)}, which no record has had${advice}`];
      }),
    );
  }

  report(): DoubtReport {
    return { absent: this.hasRead ? this.absentFields() : undefined, earlyTime: this.earlyTime };
  }
}

export interface DoubtReport {
  absent?: Warnings;
  earlyTime?: string;
}

/** Joins what several readers of the same input have found. A field is absent only if it was for all of them. */
export function warningsOf(reports: readonly DoubtReport[], hasFiltered: boolean): string[] {
  const [first = new Map<string, string>(), ...others] = reports.flatMap(({ absent }) => absent ?? []);
  const absent = [...first].filter(([name]) => hasFiltered && others.every((other) => other.has(name)));
  const earlyTimes = reports.flatMap(({ earlyTime }) => earlyTime ?? []);
  return [...absent.map(([, warning]) => warning), ...earlyTimes.slice(0, 1)];
}
