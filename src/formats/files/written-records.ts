import { RecordColumns } from '../records/record-columns.js';
import { CHUNK_BYTES } from '../storage/storage-types.js';

/** Collects the JSON records that a reader writes, until there are enough for a chunk. */
export class WrittenRecords {
  private texts: string[] = [];
  private positions: number[] = [];
  private characters = 0;

  get isFull(): boolean {
    return this.characters >= CHUNK_BYTES;
  }

  add(json: string, position: number): void {
    this.texts.push(json);
    this.positions.push(position);
    this.characters += json.length;
  }

  /** Returns the records that were added since the last call. */
  take(): RecordColumns {
    const { texts, positions } = this;
    const records = new RecordColumns(Buffer.from(texts.join('')), texts.length);
    let end = 0;
    texts.forEach((text, index) => records.push(end, (end += Buffer.byteLength(text)), positions[index]));
    this.texts = [];
    this.positions = [];
    this.characters = 0;
    return records;
  }
}

/** Returns the number that a text spells, or the text itself if it is a code such as 00501 or too long an id. */
export function numberOrText(text: string): number | string {
  const isNumber = /^[-+]?((0|[1-9]\d{0,14})(\.\d*)?|\.\d+)(e[-+]?\d{1,3})?$/i.test(text);
  return isNumber && Number.isFinite(Number(text)) ? Number(text) : text;
}
