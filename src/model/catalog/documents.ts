import { CorruptDataError, TiletideError } from '../../support/errors.js';
import type { DocumentKey, Store, StoredDocument } from '../ports/store.js';

const DOCUMENT_FORMATS = [1, 2];

export interface Versioned<T> {
  /** The document's version, or zero if it does not exist. */
  version: number;
  value: T | undefined;
}

/** A typed JSON document in the store. */
export class Document<T extends object> {
  constructor(
    private readonly store: Store,
    private readonly key: DocumentKey,
    /** Picks the oldest format that can hold a value, so that an older Tiletide refuses only what it would misread. */
    private readonly formatOf: (value: T) => number = () => 1,
  ) {}

  async read(options?: { settled: boolean }): Promise<Versioned<T>> {
    const stored = await this.store.readDocument(this.key, options);
    return { version: stored?.version ?? 0, value: stored && this.parse(stored) };
  }

  swap(version: number, value: T): Promise<boolean> {
    return this.store.swapDocument(this.key, version, this.serialise(value));
  }

  put(version: number, value: T): Promise<void> {
    return this.store.putDocument(this.key, { version, text: this.serialise(value) });
  }

  private parse({ text }: StoredDocument): T {
    const name = `${this.key.owner}/${this.key.name}`;
    let parsed: { format: number; value: T };
    try {
      parsed = JSON.parse(text) as typeof parsed;
    } catch {
      throw new CorruptDataError(`the stored document ${name} is damaged`);
    }
    if (DOCUMENT_FORMATS.includes(parsed.format)) return parsed.value;
    throw new TiletideError(
      `the stored document ${name} has format ${parsed.format}, and this Tiletide reads formats ${DOCUMENT_FORMATS.join(' and ')}`,
    );
  }

  private serialise(value: T): string {
    return JSON.stringify({ format: this.formatOf(value), value });
  }
}
