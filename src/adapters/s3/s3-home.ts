// The object that marks a prefix as a store. It holds the format, and serves to test the server's conditional writes.
import { retried } from '../../formats/storage/retries.js';
import type { S3Bucket } from '../../formats/storage/s3-bucket.js';
import { TiletideError } from '../../support/errors.js';

const FORMAT = 1;
const CONTENTS = Buffer.from(JSON.stringify({ format: FORMAT }));
const WRONG_ETAG = `"${'0'.repeat(32)}"`;

export class S3Home {
  private readonly key: string;

  constructor(
    private readonly bucket: S3Bucket,
    prefix: string,
    readonly name: string,
  ) {
    this.key = `${prefix}tiletide.json`;
  }

  /** Throws if the store has a format that this version cannot read. */
  async exists(): Promise<boolean> {
    const object = await this.bucket.get(this.key);
    if (!object || object.bytes.equals(CONTENTS)) return !!object;
    const format = /"format":\s*(\d+)/.exec(object.bytes.toString())?.[1];
    if (format === String(FORMAT)) return true;
    throw new TiletideError(
      `${this.name} has format ${format ?? 'unknown'}, and this Tiletide reads format ${FORMAT}`,
    );
  }

  /** Names the conditions that the server ignores. The store must exist, and its contents stay the same. */
  async ignoredConditions(): Promise<string[]> {
    const ignores = (etag: string | undefined): Promise<boolean> =>
      retried(() => this.bucket.putIf(this.key, CONTENTS, etag));
    return [
      ...((await ignores(undefined)) ? ['If-None-Match'] : []),
      ...((await ignores(WRONG_ETAG)) ? ['If-Match'] : []),
    ];
  }

  /** Creates the store if it is missing, and throws unless it is safe to write to. */
  async prepare(): Promise<void> {
    if (!(await this.exists())) await retried(() => this.bucket.putIf(this.key, CONTENTS, undefined));
    const ignored = await this.ignoredConditions();
    if (ignored.length > 0) throw new TiletideError(this.ignoring(ignored));
  }

  ignoring(conditions: string[]): string {
    return `the server of ${this.name} ignores ${conditions.join(' and ')} in writes, so two writers could undo each other's work; use a server with conditional writes`;
  }
}
