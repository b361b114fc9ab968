import { checkEncoding } from '../../formats/files/encodings.js';
import { type FileChunk, listFiles } from '../../formats/files/record-files.js';
import { ChunkRejects, RejectReport } from '../../formats/files/reject-report.js';
import { WrittenRecords } from '../../formats/files/written-records.js';
import { readFiles } from '../../formats/inputs/read-files.js';
import { type Tally, totalRejected } from '../../formats/records/tally.js';
import type { RecordFormat } from '../../model/layer/definition.js';
import { requireRegistry, type Services } from '../../model/ports/services.js';
import { messageOf, quote, UsageError } from '../../support/errors.js';
import { outlastOutages } from '../../support/retry.js';
import type { TaskOptions } from '../../support/task.js';
import { recordsOf } from './chunk-records.js';
import { PlainCells } from './plain-cells.js';
import { MAX_MESSAGE_BYTES, Publisher, type PublisherOptions } from './publisher.js';
import { CsvEncoder, type Encoded, isRejection, recordEncoder } from './record-encoder.js';

const OBJECTS_PER_CHUNK = 10_000;

export interface PublishOptions extends PublisherOptions, TaskOptions {
  /** The format of the messages, which is JSON by default. */
  as?: RecordFormat;
  /** The column names of CSV files that have no header. */
  columns?: readonly string[];
  /** The decimal mark of CSV files. By default it is detected. */
  decimal?: '.' | ',';
  /** The encoding of files without a byte-order mark. By default it is detected. */
  encoding?: string;
}

export interface Published {
  published: number;
  /** The number of records that could not be published in the requested format. */
  skipped: number;
  skippedByReason: Tally['rejected'];
  /** The column names, if the records were published as CSV. */
  columns?: readonly string[];
}

export async function publishFiles(
  services: Services,
  topic: string,
  paths: readonly string[],
  options: PublishOptions,
): Promise<Published> {
  const { columns, encoding, as, signal } = options;
  try {
    if (encoding !== undefined) checkEncoding(encoding);
  } catch (error) {
    throw new UsageError(`the encoding is ${quote(encoding ?? '')}, but ${messageOf(error)}`);
  }
  const hints = { columns, encoding, asLines: as === 'text', asMessages: as === 'protobuf' };
  const files = await listFiles(paths, services.logger, hints);
  const chunks = readFiles(files, hints, services.logger, signal);
  return publishChunks(services, topic, chunks, options);
}

export async function publishObjects(
  services: Services,
  topic: string,
  objects: Iterable<object>,
  options: PublishOptions,
): Promise<Published> {
  if (options.as === 'protobuf')
    throw new UsageError('objects cannot be published as protobuf; publish files that hold one message each');
  return publishChunks(services, topic, chunksOf(objects), options);
}

function* chunksOf(objects: Iterable<object>): Generator<FileChunk> {
  const written = new WrittenRecords();
  let position = 0;
  for (const object of objects) {
    written.add(JSON.stringify(object), ++position);
    if (position % OBJECTS_PER_CHUNK === 0) yield { file: 'record', records: written.take() };
  }
  yield { file: 'record', records: written.take() };
}

async function publishChunks(
  services: Services,
  topic: string,
  chunks: AsyncIterable<FileChunk> | Iterable<FileChunk>,
  options: PublishOptions,
): Promise<Published> {
  const { logger } = services;
  const encoder = recordEncoder(options.as ?? 'json', topic, new PlainCells(logger, options.decimal), () =>
    requireRegistry(services, 'publishing as Avro'),
  );
  const publisher = await Publisher.open(services, topic, options);
  const report = new RejectReport(logger);
  for await (const chunk of chunks) {
    const records = recordsOf(chunk);
    const outcomes = await outlastOutages(async () => encoder.encode(records, chunk.csv), {
      logger,
      signal: options.signal,
    });
    const values: Encoded[] = [];
    const rejects = new ChunkRejects(chunk.file);
    outcomes.forEach((outcome, index) => {
      if (isRejection(outcome)) rejects.add(chunk.records, index, outcome);
      else if (Buffer.byteLength(outcome) > MAX_MESSAGE_BYTES)
        rejects.add(chunk.records, index, {
          reason: 'too-large',
          detail: `the record is over ${MAX_MESSAGE_BYTES} bytes`,
        });
      else values.push(outcome);
    });
    report.add(rejects.found);
    await publisher.send(values, () =>
      options.onProgress?.({ done: publisher.sent, fraction: options.rate ? undefined : chunk.fraction }),
    );
  }
  const columns = encoder instanceof CsvEncoder ? { columns: encoder.columns } : {};
  return {
    published: publisher.sent,
    skipped: totalRejected(report.tally),
    skippedByReason: report.tally.rejected,
    ...columns,
  };
}
