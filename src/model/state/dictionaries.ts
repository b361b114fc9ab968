// Each dimension of a generation has a dictionary, which gives its values their codes. It only ever grows, by
// compare-and-set and before any partial uses a new code. So a window that is sent again gets the same codes.
import type { Scalar } from '../../formats/fields/field.js';
import { entryOf } from '../../support/arrays.js';
import { CorruptDataError } from '../../support/errors.js';
import { outlastOutages, type RetryOptions } from '../../support/retry.js';
import { Document } from '../catalog/documents.js';
import type { Generation } from '../catalog/generation.js';
import type { Store } from '../ports/store.js';

/** These decide codes, so they are frozen with the format. */
export const DICTIONARY_LIMITS = { values: 8000, valueBytes: 200, bytes: 512 * 1024 };

/** The value of a dimension in a record, or null if it is missing. */
export type RecordValue = Scalar | null;

/** The value under which all records are counted whose own values found no room in the dictionary. */
export interface OtherValue {
  other: true;
}

export type DimensionValue = RecordValue | OtherValue;

const OTHER: OtherValue = { other: true };

export function isOther(value: DimensionValue | undefined): value is OtherValue {
  return typeof value === 'object' && value !== null;
}

export function overflowWarning(dimension: string): string {
  return `the dimension ${dimension} has too many values, or too long ones, so some records are counted together as "other"`;
}

/** Gives the codes of some values of each dimension. */
export type Coder = (values: RecordValue[][]) => Promise<number[][]>;

const sizeOf = (value: Scalar): number => Buffer.byteLength(String(value));

export class Dictionary {
  private readonly codes = new Map<RecordValue, number>();
  private otherCode?: number;
  private bytes = 0;
  /** The number of values, without the missing one and the other one. */
  size = 0;
  /** A value's code is its place here, from 1. */
  readonly values: DimensionValue[] = [];

  constructor(
    readonly version = 0,
    values: readonly DimensionValue[] = [],
  ) {
    for (const value of values) this.push(value);
  }

  get hasOverflowed(): boolean {
    return this.otherCode !== undefined;
  }

  /** Gives undefined if the dictionary has to grow for the value. A value that does not fit now will never fit. */
  codeOf(value: RecordValue): number | undefined {
    return this.codes.get(value) ?? (this.hasRoomFor(value) ? undefined : this.otherCode);
  }

  /** Gives the next version, which has codes for some more values. */
  with(values: readonly RecordValue[]): Dictionary {
    const next = new Dictionary(this.version + 1, this.values);
    for (const value of values)
      if (next.codeOf(value) === undefined) next.push(next.hasRoomFor(value) ? value : OTHER);
    return next;
  }

  private hasRoomFor(value: RecordValue): boolean {
    if (value === null) return true;
    const { values, valueBytes, bytes } = DICTIONARY_LIMITS;
    return this.size < values && sizeOf(value) <= Math.min(valueBytes, bytes - this.bytes);
  }

  private push(value: DimensionValue): void {
    const code = this.values.push(value);
    if (isOther(value)) {
      this.otherCode = code;
      return;
    }
    this.codes.set(value, code);
    if (value === null) return;
    this.size++;
    this.bytes += sizeOf(value);
  }
}

/** The dictionaries of a generation, as this process last saw them. */
export class Dictionaries {
  readonly all: Dictionary[];
  private readonly documents: Document<{ values: DimensionValue[] }>[];

  constructor(
    store: Store,
    private readonly generation: Pick<Generation, 'id' | 'layer' | 'definition'>,
  ) {
    const { id, definition } = generation;
    const { dimensions = [] } = definition;
    this.all = dimensions.map(() => new Dictionary());
    this.documents = dimensions.map(
      (_, index) => new Document(store, { owner: id, name: `dictionary/${index}` }),
    );
  }

  async reload(): Promise<this> {
    await Promise.all(this.all.map((_, dimension) => this.read(dimension)));
    return this;
  }

  /** Makes sure that each dictionary reaches up to the code that a tile has of it. */
  async cover(highest: readonly number[]): Promise<void> {
    for (const [dimension, code] of highest.entries()) {
      if (code > this.all[dimension].values.length) await this.read(dimension);
      if (code <= this.all[dimension].values.length) continue;
      const { layer, definition } = this.generation;
      throw new CorruptDataError(
        `the dictionary of ${String(definition.dimensions?.[dimension])} lacks a value that a tile of ${layer} has`,
      );
    }
  }

  /** Lists the dimensions of which some records are counted under the other value. */
  overflowed(): string[] {
    return this.generation.definition.dimensions?.filter((_, index) => this.all[index].hasOverflowed) ?? [];
  }

  /** Makes the coder of a binner, which adds new values to the stored dictionaries. */
  writer(retryOptions: RetryOptions): Coder {
    return (lists) =>
      Promise.all(
        lists.map((values, dimension) => outlastOutages(() => this.extend(dimension, values), retryOptions)),
      );
  }

  /** Makes a coder that changes nothing. A value that the dictionaries lack gets 0, which no stored bin has. */
  reader(): Coder {
    return (lists) =>
      Promise.resolve(lists.map((values, at) => values.map((value) => this.all[at].codeOf(value) ?? 0)));
  }

  async copyTo(other: Dictionaries): Promise<void> {
    for (const [dimension, { values }] of this.all.entries())
      await other.documents[dimension].put(1, { values });
  }

  private async extend(dimension: number, values: RecordValue[]): Promise<number[]> {
    for (;;) {
      const known = this.all[dimension];
      const codes = values.map((value) => known.codeOf(value));
      if (codes.every((code) => code !== undefined)) return codes;
      const next = known.with(values);
      if (await this.documents[dimension].swap(known.version, { values: next.values }))
        this.keep(dimension, next);
      else await this.read(dimension, { settled: true });
    }
  }

  private async read(dimension: number, options?: { settled: boolean }): Promise<void> {
    const { version, value } = await this.documents[dimension].read(options);
    if (version > this.all[dimension].version) this.keep(dimension, new Dictionary(version, value?.values));
  }

  private keep(dimension: number, dictionary: Dictionary): void {
    if (dictionary.version > this.all[dimension].version) this.all[dimension] = dictionary;
  }
}

const MOST_SHARED = 256;
const shared = new WeakMap<Store, Map<string, Dictionaries>>();

/** Gives the dictionaries that all of this process's readers of a generation share. */
export function sharedDictionaries(store: Store, generation: Generation): Dictionaries {
  const known = shared.get(store) ?? new Map<string, Dictionaries>();
  shared.set(store, known);
  if (known.size >= MOST_SHARED && !known.has(generation.id)) known.clear();
  return entryOf(known, generation.id, () => new Dictionaries(store, generation));
}
