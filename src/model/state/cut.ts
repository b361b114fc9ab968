import type { SchemaId } from '../../formats/records/schema-registry.js';
import { emptyTally, type Tally } from '../../formats/records/tally.js';
import { OutageError } from '../../support/errors.js';
import { Document } from '../catalog/documents.js';
import { startOf, type StreamingGeneration } from '../catalog/generation.js';
import type { Store } from '../ports/store.js';

/** A binner cuts a partition of the source into windows, and a tracker a partition of the by-id topic. */
export type Cutter = 'binner' | 'tracker';

/** The window of a partition that is being sent. All earlier windows have been acknowledged. */
export interface Cut {
  from: number;
  to: number;
  /** The leader epoch of the record before `to`, by which a truncated log is noticed. */
  epoch?: number;
  /** The tally of the partition's records before `from`. */
  tally: Tally;
  /** A digest of the outcomes of the window's records, which a redo must reproduce. It is absent in format 1. */
  outcomes?: number;
  /**
   * The schema ids that the registry lacked. A redo rejects their records again, even if the registry has the schemas
   * by then.
   */
  unknownSchemas: SchemaId[];
}

/** Another worker has advanced a cut. As after an outage, this one recovers by starting again from the store. */
export class SupersededError extends OutageError {}

/** A position in one partition, which moves only by compare-and-set. */
export class CutRow {
  private constructor(
    private readonly document: Document<Cut>,
    private readonly source: number,
    private version: number,
    public cut: Cut,
  ) {}

  /** Reads the partition's cut, and stores the first cut if there is none yet. */
  static async load(
    store: Store,
    generation: StreamingGeneration,
    source: number,
    cutter: Cutter = 'binner',
  ): Promise<CutRow> {
    const document = cutDocument(store, generation, source, cutter);
    const { version, value } = await document.read({ settled: true });
    const row = new CutRow(document, source, version, value ?? firstCut(generation, source, cutter));
    if (!value) await row.advance(row.cut);
    return row;
  }

  async advance(cut: Cut): Promise<void> {
    if (!(await this.document.swap(this.version, cut))) {
      throw new SupersededError(`another worker has taken over partition ${this.source}`);
    }
    this.version++;
    this.cut = cut;
  }
}

/** Makes a cut with an empty window: every record before the offset is acknowledged, and nothing needs a redo. */
export function emptyCut(offset: number, tally: Tally, epoch?: number): Cut {
  return { from: offset, to: offset, epoch, tally, unknownSchemas: [] };
}

/** Reads a cut without taking part in binning. The result may be slightly out of date. */
export async function readCut(
  store: Store,
  generation: StreamingGeneration,
  source: number,
  cutter: Cutter = 'binner',
): Promise<Cut> {
  return (
    (await cutDocument(store, generation, source, cutter).read()).value ??
    firstCut(generation, source, cutter)
  );
}

function cutDocument(
  store: Store,
  { id }: StreamingGeneration,
  source: number,
  cutter: Cutter,
): Document<Cut> {
  return new Document(store, { owner: id, name: `${cutter === 'binner' ? 'cut' : 'tracker-cut'}/${source}` });
}

function firstCut(generation: StreamingGeneration, source: number, cutter: Cutter): Cut {
  return emptyCut(cutter === 'binner' ? startOf(generation, source) : 0, emptyTally());
}
