import { isUtf8 } from 'node:buffer';
import type { FastifyInstance } from 'fastify';
import { MAX_MESSAGE_BYTES, Publisher } from '../../commands/publish/publisher.js';
import { nestsTooDeep, TOO_DEEP } from '../../formats/records/limits.js';
import { OutageError, UsageError } from '../../support/errors.js';
import { Pacer } from '../../support/pacer.js';
import { HttpError, type ServerContext } from './context.js';
import { objectOf, textParameter } from './parameters.js';
import { ReadTopics } from './read-topics.js';

export const MAX_BODY_BYTES = 8 * 2 ** 20;

const PUBLISH_TIMEOUT_MS = 10_000;

const schema = {
  summary: 'Publishes newline-delimited JSON objects, and answers once they are durable',
  params: objectOf({ topic: { type: 'string' } }),
  consumes: ['application/x-ndjson'],
  body: { type: 'string', description: 'JSON objects, one to a line' },
  response: {
    200: {
      ...objectOf({
        published: { type: 'integer' },
        warning: textParameter('Says so if no layer reads the topic'),
      }),
      description: 'The records are durable',
    },
  },
};

export function publishRoute(app: FastifyInstance, { services }: ServerContext): void {
  const topics = new ReadTopics(services.store);
  app.post<{ Params: { topic: string }; Body: Buffer | undefined }>(
    '/topics/:topic',
    // The schema documents the body, and `recordsOf` checks it.
    { schema, validatorCompiler: () => () => true },
    async ({ params, body }) => {
      const records = await recordsOf(body ?? Buffer.alloc(0));
      const signal = AbortSignal.timeout(PUBLISH_TIMEOUT_MS);
      const publisher = await Publisher.open(services, params.topic, { signal });
      await publisher.send(records).catch((error: unknown) => {
        throw error === signal.reason
          ? new OutageError('the log does not answer; some of the records may have been published')
          : error;
      });
      return { published: records.length, warning: await topics.warningFor(params.topic) };
    },
  );
}

/**
 * Splits the body into records. The whole body is checked before anything is published, so a refused request can be
 * corrected and sent again.
 */
async function recordsOf(body: Buffer): Promise<string[]> {
  const pacer = new Pacer();
  if (!isUtf8(body))
    throw new UsageError('the body is not UTF-8 text; expected JSON objects, one to a line, not compressed');
  const text = body.toString().replace(/^\ufeff/, '');
  const whole = parse(text);
  const lines = Array.isArray(whole)
    ? await pacer.map(whole, (item) => JSON.stringify(item))
    : whole === undefined
      ? text.split('\n')
      : [text];
  const unit = Array.isArray(whole) ? 'item' : 'line';
  const checked = await pacer.map(lines, (line, index) => {
    const record = line.trim();
    if (record === '') return record;
    if (!record.startsWith('{') || parse(record) === undefined)
      throw new UsageError(`${unit} ${index + 1} of the body is not a JSON object, so nothing was published`);
    if (Buffer.byteLength(record) > MAX_MESSAGE_BYTES)
      throw new HttpError(
        413,
        `${unit} ${index + 1} of the body is over ${MAX_MESSAGE_BYTES} bytes, so nothing was published`,
      );
    return record;
  });
  const records = checked.filter((record) => record !== '');
  if (records.length === 0)
    throw new UsageError('the body holds no records; expected JSON objects, one to a line');
  return records;
}

function parse(text: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    return undefined;
  }
  // The array around a list of records does not count towards their nesting depth.
  if (nestsTooDeep(value, Array.isArray(value) ? 0 : 1))
    throw new UsageError(`${TOO_DEEP.detail}, so nothing was published`);
  return value;
}
