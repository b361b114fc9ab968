// A stream's records differ in their scalars, and repeat all that lies between them: keys, brackets and white space.
// That is a record's shape. Once a shape is known, a record is read by comparing bytes, without looking up a key.
import { FAILED, JsonScalars, MOST_SCALARS } from './json-scalars.js';
import { MISSING, type RawColumn } from './raw-column.js';

/** A record with a longer run of bytes between two scalars is left to `JSON.parse`. */
const LONGEST_RUN = 1024;
const LONGEST_RECORD = 2 ** 16;
/** The tree is cleared when it has this many steps, so that it adapts to a stream whose shapes change. */
const MOST_STEPS = 20_000;
const MOST_BRANCHES = 32;
const ABSENT = -1;

/** Where a field's value comes from: the index of a scalar, `ABSENT`, or what builds a list or an object of scalars. */
type Slot = number | Builder;

type Builder = (scalars: JsonScalars, bytes: Buffer) => unknown;

/** In valid JSON this finds each key with its colon, and each scalar. */
const KEY_OR_SCALAR = /"(?:[^"\\]|\\.)*"(?<colon>[ \t\r\n]*:)?|[\w.+-]+/g;

/** One run of bytes in the tree of shapes. A scalar follows it, unless it ends the record. */
class Step {
  /** The steps that may follow, with the longest run first, since a shorter run may be a prefix of a longer one. */
  readonly branches: Step[] = [];
  /** The slot of each field. Only a step that ends a record has slots. */
  readonly slots: Slot[] | undefined;
  readonly length: number;
  /**
   * The run's first four bytes, its last four, and the bytes between as 8-byte words, of which the last may overlap.
   */
  private readonly head: number = 0;
  private readonly tail: number = 0;
  private readonly words: Float64Array;

  constructor(
    readonly run: Buffer,
    slots?: Slot[],
  ) {
    const { length } = run;
    this.slots = slots;
    this.length = length;
    if (length >= 4) {
      this.head = run.readInt32LE(0);
      this.tail = run.readInt32LE(length - 4);
    }
    // Equal floats have equal bytes, except zeros, which JSON cannot hold. A NaN only sends its record to the parser.
    this.words = Float64Array.from({ length: Math.max(0, Math.ceil((length - 8) / 8)) }, (_, word) =>
      run.readDoubleLE(Math.min(4 + 8 * word, length - 8)),
    );
  }

  /** Tests whether the run occurs at `start`. The caller must check that the record is long enough. */
  isAt(bytes: Buffer, view: DataView, start: number): boolean {
    const { words, length } = this;
    if (length < 4) {
      for (let at = 0; at < length; at++) if (bytes[start + at] !== this.run[at]) return false;
      return true;
    }
    if (view.getInt32(start, true) !== this.head || view.getInt32(start + length - 4, true) !== this.tail)
      return false;
    for (let word = 0; word < words.length; word++)
      if (view.getFloat64(start + Math.min(4 + 8 * word, length - 8), true) !== words[word]) return false;
    return true;
  }
}

export class JsonShapes {
  private root = new Step(Buffer.alloc(0));
  private steps = 0;
  private readonly scalars = new JsonScalars();
  private bytes: Buffer = Buffer.alloc(0);
  private view: DataView = new DataView(new ArrayBuffer(0));

  /** `pick` returns the wanted fields of a parsed record. */
  constructor(private readonly pick: (record: unknown) => unknown[]) {}

  /** Reads a record into a row. Returns false unless the record has a known shape and all of its scalars are valid. */
  scan(bytes: Buffer, start: number, end: number, columns: readonly RawColumn[], row: number): boolean {
    if (bytes !== this.bytes) {
      this.bytes = bytes;
      this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    }
    const { view, scalars } = this;
    let step = this.root;
    for (let at = start, slot = 0; at !== FAILED; slot++) {
      const next = stepAt(step.branches, bytes, view, at, end);
      if (!next) return false;
      if (next.slots) return this.copy(next.slots, columns, row);
      at = scalars.scan(bytes, view, at + next.length, end, slot);
      step = next;
    }
    return false;
  }

  /**
   * Learns the shape of a record, which must be valid JSON. `pick` locates the fields, so scanning and parsing agree on
   * every name.
   */
  learn(record: Buffer): void {
    if (record.length > LONGEST_RECORD) return;
    const runs = runsOf(record);
    if (runs.length > MOST_SCALARS || runs.some(({ length }) => length > LONGEST_RUN)) return;
    const slots = this.slotsOf(runs.map((run) => run.toString()));
    if (!slots) return;
    if (this.steps >= MOST_STEPS) {
      this.root = new Step(Buffer.alloc(0));
      this.steps = 0;
    }
    let step = this.root;
    for (const [index, run] of runs.entries())
      step = this.branchOf(step, run, index === runs.length - 1 ? slots : undefined);
  }

  private branchOf({ branches }: Step, run: Buffer, slots: Slot[] | undefined): Step {
    const known = branches.find((branch) => branch.run.equals(run) && !branch.slots === !slots);
    if (known) return known;
    const step = new Step(run, slots);
    if (branches.length === MOST_BRANCHES) branches.pop();
    branches.push(step);
    branches.sort((a, b) => b.length - a.length);
    this.steps++;
    return step;
  }

  /** Finds each field's slot. Returns undefined if a null in a field's place would make `pick` look elsewhere. */
  private slotsOf(runs: string[]): Slot[] | undefined {
    const pickWith = (scalarOf: (slot: number) => number | null): unknown[] =>
      this.pick(JSON.parse(runs.reduce((text, run, index) => `${text}${String(scalarOf(index - 1))}${run}`)));
    const slots = pickWith((slot) => slot).map((value) => value ?? ABSENT);
    // Assigning to this key would not make a member, as parsing does.
    if (JSON.stringify(slots).includes('"__proto__"')) return undefined;
    const hasOtherPlace = (slot: unknown, field: number): boolean =>
      typeof slot === 'number' &&
      slot !== ABSENT &&
      (pickWith((other) => (other === slot ? null : other))[field] ?? null) !== null;
    return slots.some(hasOtherPlace)
      ? undefined
      : slots.map((slot) => (typeof slot === 'number' ? slot : builderOf(slot)));
  }

  private copy(slots: Slot[], columns: readonly RawColumn[], row: number): boolean {
    for (let field = 0; field < slots.length; field++) {
      const slot = slots[field];
      if (slot === ABSENT) columns[field].kinds[row] = MISSING;
      else if (typeof slot !== 'number') columns[field].setValue(row, slot(this.scalars, this.bytes));
      else if (!this.scalars.copy(slot, this.bytes, columns[field], row)) return false;
    }
    return true;
  }
}

/** Takes a value whose scalars are their indexes. */
function builderOf(template: unknown): Builder {
  if (typeof template === 'number') return (scalars, bytes) => scalars.valueAt(template, bytes);
  const builders = Object.values(template as object).map(builderOf);
  if (Array.isArray(template)) return (scalars, bytes) => builders.map((build) => build(scalars, bytes));
  const keys = Object.keys(template as object);
  return (scalars, bytes) => {
    const object: Record<string, unknown> = {};
    for (let at = 0; at < keys.length; at++) object[keys[at]] = builders[at](scalars, bytes);
    return object;
  };
}

function stepAt(branches: Step[], bytes: Buffer, view: DataView, at: number, end: number): Step | undefined {
  for (let branch = 0; branch < branches.length; branch++) {
    const step = branches[branch];
    const fits = step.slots ? at + step.length === end : at + step.length < end;
    if (fits && step.isAt(bytes, view, at)) return step;
  }
  return undefined;
}

/** Copies the runs of bytes before, between and after a record's scalars. */
function runsOf(record: Buffer): Buffer[] {
  // In Latin-1, a character's index equals its byte offset.
  const text = record.toString('latin1');
  const runs: string[] = [];
  let start = 0;
  for (const match of text.matchAll(KEY_OR_SCALAR)) {
    if (match.groups?.colon) continue;
    runs.push(text.slice(start, match.index));
    start = match.index + match[0].length;
  }
  return [...runs, text.slice(start)].map((run) => Buffer.from(run, 'latin1'));
}
