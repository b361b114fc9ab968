// The requests that are made of S3. The endpoint, the region and the keys come from AWS's usual variables and files.
import * as s3 from '@aws-sdk/client-s3';
import pLimit from 'p-limit';
import { entryOf, range } from '../../support/arrays.js';
import { messageOf, OutageError, TiletideError } from '../../support/errors.js';
import { settleAll } from '../../support/retry.js';
import { isPassing, retried } from './retries.js';
import type { RandomFile } from './storage-types.js';

const CONCURRENT_REQUESTS = 32;
const PARTS = { leastBytes: 16 * 2 ** 20, most: 10_000, concurrent: 4 };
const TIMEOUTS = { connectionTimeout: 10_000, socketTimeout: 60_000 };
const FORBIDDEN = 403;
const NOT_FOUND = 404;
const CONFLICT = 409;
const PRECONDITION_FAILED = 412;
const CONNECTION_FAULT =
  /^(ECONN|EPIPE|ETIMEDOUT|EHOSTUNREACH|ENETUNREACH|EAI_AGAIN|ERR_STREAM_PREMATURE|TimeoutError)/;

// On Node 20 the client warns, in every command, of versions of itself that are yet to come.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';

/** The server has understood a request, and refused it. */
export class S3Refusal extends TiletideError {
  constructor(
    message: string,
    readonly status: number,
    readonly code: string,
  ) {
    super(message);
  }

  get isOfMissingBucket(): boolean {
    return this.code === 'NoSuchBucket';
  }

  get isOfMissingKey(): boolean {
    return this.status === NOT_FOUND && !this.isOfMissingBucket;
  }

  get isOfCondition(): boolean {
    return this.status === PRECONDITION_FAILED;
  }
}

export interface Listed {
  key: string;
  /** It is undefined for a prefix that stands for the keys under it. */
  size?: number;
}

export interface Fetched {
  bytes: Buffer;
  etag: string;
}

export interface Part {
  start?: number;
  end?: number;
  /** The request is refused unless the object still has this ETag. */
  etag?: string;
}

function translated(error: unknown): Error {
  if (error instanceof TiletideError) return error;
  const { name, code, $metadata } = error as Partial<s3.S3ServiceException> & { code?: string };
  const status = $metadata?.httpStatusCode;
  if (name === 'CredentialsProviderError')
    return new TiletideError(
      'there are no keys for S3; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE',
    );
  if (status === undefined || status < 300) {
    const isCut = status !== undefined || CONNECTION_FAULT.test(code ?? name ?? '');
    return new (isCut ? OutageError : TiletideError)(
      `S3 cannot be reached (${messageOf(error) || String(code)})`,
    );
  }
  // The answer to a HEAD request has no body that could give a reason.
  if (status === FORBIDDEN && /^(Unknown|403)/.test(name ?? ''))
    return new S3Refusal('S3 answered 403; check the keys, and their rights', status, 'AccessDenied');
  const message = `S3 answered ${status} ${String(name)}${/^Unknown/.test(messageOf(error)) ? '' : `: ${messageOf(error)}`}`;
  const passes = isPassing(status) || status === CONFLICT || name === 'RequestTimeout';
  return passes ? new OutageError(message) : new S3Refusal(message, status, name ?? '');
}

function orUndefinedIfMissing(error: unknown): undefined {
  if (error instanceof S3Refusal && error.isOfMissingKey) return undefined;
  throw error;
}

export class S3Bucket {
  private readonly limit = pLimit(CONCURRENT_REQUESTS);

  private constructor(
    private readonly client: s3.S3Client,
    private readonly name: string,
  ) {}

  private static readonly opened = new Map<string, Promise<S3Bucket>>();

  /** Connections are shared for as long as AWS's variables stay the same. */
  static named(name: string): Promise<S3Bucket> {
    const settings = Object.entries(process.env).filter(([variable]) => variable.startsWith('AWS_'));
    return entryOf(S3Bucket.opened, JSON.stringify([name, settings]), async () => {
      const { AWS_ENDPOINT_URL_S3, AWS_ENDPOINT_URL, AWS_DEFAULT_REGION = 'us-east-1' } = process.env;
      const client = new s3.S3Client({
        region: await new s3.S3Client().config.region().catch(() => AWS_DEFAULT_REGION),
        followRegionRedirects: true,
        // Servers other than AWS seldom have a host name for each bucket, or its newer checksums.
        forcePathStyle: !!(AWS_ENDPOINT_URL_S3 ?? AWS_ENDPOINT_URL),
        requestChecksumCalculation: 'WHEN_REQUIRED',
        responseChecksumValidation: 'WHEN_REQUIRED',
        // A conditional write must not be repeated unseen, so all retries are made here.
        maxAttempts: 1,
        requestHandler: TIMEOUTS,
      });
      return new S3Bucket(client, name);
    });
  }

  async head(key: string): Promise<{ size: number; etag: string } | undefined> {
    const command = new s3.HeadObjectCommand({ Bucket: this.name, Key: key });
    const head = await retried(() => this.attempt(() => this.client.send(command))).catch(
      orUndefinedIfMissing,
    );
    return head && { size: head.ContentLength ?? 0, etag: head.ETag ?? '' };
  }

  /** Starts one download. Its caller deals with any failure. */
  async open(
    key: string,
    part: Part,
    abortSignal?: AbortSignal,
  ): Promise<{ body: AsyncIterable<Buffer>; etag: string }> {
    const { start = 0, end, etag: IfMatch } = part;
    const Range = end === undefined ? undefined : `bytes=${start}-${end - 1}`;
    const command = new s3.GetObjectCommand({ Bucket: this.name, Key: key, Range, IfMatch });
    const { Body, ETag = '' } = await this.client.send(command, { abortSignal }).catch((error: unknown) => {
      throw translated(error);
    });
    return { body: Body as AsyncIterable<Buffer>, etag: ETag };
  }

  /** Reads an object or a part of it. Gives undefined if there is none. */
  get(key: string, part: Part = {}): Promise<Fetched | undefined> {
    const download = async (): Promise<Fetched> => {
      const { body, etag } = await this.open(key, part);
      const pieces: Buffer[] = [];
      for await (const piece of body) pieces.push(piece);
      return { bytes: Buffer.concat(pieces), etag };
    };
    return retried(() => this.attempt(download)).catch(orUndefinedIfMissing);
  }

  /** Lists the keys with a prefix. With `byFolder`, those that have a further slash are given as their prefixes. */
  async list(prefix: string, { byFolder = false, most = Infinity } = {}): Promise<Listed[]> {
    const listed: Listed[] = [];
    let token: string | undefined;
    do {
      const command = new s3.ListObjectsV2Command({
        Bucket: this.name,
        Prefix: prefix,
        Delimiter: byFolder ? '/' : undefined,
        MaxKeys: most < Infinity ? most : undefined,
        ContinuationToken: token,
      });
      const page = await retried(() => this.attempt(() => this.client.send(command)));
      for (const { Key = '', Size = 0 } of page.Contents ?? []) listed.push({ key: Key, size: Size });
      for (const { Prefix = '' } of page.CommonPrefixes ?? []) listed.push({ key: Prefix });
      token = page.IsTruncated ? page.NextContinuationToken : undefined;
    } while (token !== undefined && listed.length < most);
    return listed;
  }

  /**
   * Writes an object if it has this ETag, or without one if it does not exist. Returns whether it wrote. It is tried
   * once, and after an outage it may have written.
   */
  async putIf(key: string, bytes: Buffer, etag: string | undefined): Promise<boolean> {
    const condition = etag === undefined ? { IfNoneMatch: '*' } : { IfMatch: etag };
    const command = new s3.PutObjectCommand({ Bucket: this.name, Key: key, Body: bytes, ...condition });
    try {
      await this.attempt(() => this.client.send(command));
      return true;
    } catch (error) {
      if (error instanceof S3Refusal && (error.isOfCondition || error.isOfMissingKey)) return false;
      throw error;
    }
  }

  /** Writes a file of any size. The object appears only once it is whole. */
  async upload(key: string, file: RandomFile, ContentType: string, signal?: AbortSignal): Promise<void> {
    const { client } = this;
    const target = { Bucket: this.name, Key: key };
    const ask = <T>(send: () => Promise<T>): Promise<T> => (
      signal?.throwIfAborted(),
      retried(() => this.attempt(send), signal)
    );
    if (file.size <= PARTS.leastBytes) {
      const Body = await file.read(0, file.size);
      await ask(() => client.send(new s3.PutObjectCommand({ ...target, Body, ContentType })));
      return;
    }
    const partBytes = Math.max(PARTS.leastBytes, Math.ceil(file.size / PARTS.most));
    const { UploadId } = await ask(() =>
      client.send(new s3.CreateMultipartUploadCommand({ ...target, ContentType })),
    );
    const limit = pLimit(PARTS.concurrent);
    const failed = new AbortController();
    const sendPart = async (index: number): Promise<s3.CompletedPart> => {
      failed.signal.throwIfAborted();
      const part = { UploadId, PartNumber: index + 1, Body: await file.read(index * partBytes, partBytes) };
      const { ETag } = await ask(() => client.send(new s3.UploadPartCommand({ ...target, ...part }))).catch(
        (error: unknown) => {
          failed.abort(error);
          throw error;
        },
      );
      return { ETag, PartNumber: part.PartNumber };
    };
    try {
      const Parts = await settleAll(
        range(Math.ceil(file.size / partBytes)).map((index) => limit(sendPart, index)),
      );
      await ask(() =>
        client.send(
          new s3.CompleteMultipartUploadCommand({ ...target, UploadId, MultipartUpload: { Parts } }),
        ),
      );
    } catch (error) {
      // Parts that are left behind cost money.
      await client.send(new s3.AbortMultipartUploadCommand({ ...target, UploadId })).catch(() => undefined);
      throw error;
    }
  }

  /** Deletes objects one by one, since servers differ in the checksum that they ask of a request for many. */
  async delete(keys: readonly string[]): Promise<void> {
    await pLimit(CONCURRENT_REQUESTS).map(keys, (Key) =>
      retried(() =>
        this.attempt(() => this.client.send(new s3.DeleteObjectCommand({ Bucket: this.name, Key }))),
      ).catch(orUndefinedIfMissing),
    );
  }

  private attempt<T>(send: () => Promise<T>): Promise<T> {
    return this.limit(send).catch((error: unknown) => {
      throw translated(error);
    });
  }
}
