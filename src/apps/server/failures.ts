import { STATUS_CODES } from 'node:http';
import type { FastifyError, FastifyInstance, FastifySchemaValidationError } from 'fastify';
import { DerivationError } from '../../read/derive/derived-reader.js';
import { OutageError, TiletideError, UnknownLayerError, UsageError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { HttpError } from './context.js';
import type { Metrics } from './metrics.js';
import { MAX_BODY_BYTES } from './publish-route.js';

/** Turns a schema violation into an error that names the parameter, and its allowed values if it has a list. */
export function explainValidation([
  { instancePath, message, params },
]: FastifySchemaValidationError[]): Error {
  const choices = params.allowedValues as string[] | undefined;
  return new UsageError(
    `${instancePath.slice(1)} ${choices ? `must be one of ${choices.join(', ')}` : (message ?? 'is wrong')}`,
  );
}

function statusOf(error: FastifyError): number {
  if (error instanceof DerivationError) return 409;
  if (error instanceof UsageError) return 400;
  if (error instanceof UnknownLayerError) return 404;
  if (error instanceof OutageError) return 503;
  return error.statusCode ?? 500;
}

/** Answers every failure with JSON of one shape, so that a browser never treats user text in a message as HTML. */
export function answerFailures(app: FastifyInstance, logger: Logger, metrics: Metrics): void {
  app.setNotFoundHandler(() => {
    throw new HttpError(404, 'there is no such route; /openapi.json lists them');
  });
  app.setErrorHandler((error: FastifyError, request, reply) => {
    const statusCode = statusOf(error);
    metrics.httpFailures.inc({ status: statusCode });
    let { message } = error;
    if (error.code === 'FST_ERR_CTP_BODY_TOO_LARGE')
      message = `the body is over ${MAX_BODY_BYTES / 2 ** 20} MiB; send it in parts`;
    if (statusCode === 500) {
      // The query is left out of the log, since it may hold a token.
      logger.error(
        `${request.method} ${request.url.split('?')[0]}: ${error instanceof TiletideError ? message : String(error.stack)}`,
      );
      if (!(error instanceof TiletideError)) message = "an unexpected failure, which is in the server's log";
    }
    if (statusCode === 503) void reply.header('retry-after', '1');
    return reply
      .code(statusCode)
      .removeHeader('etag')
      .headers({ 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' })
      .send({ statusCode, error: STATUS_CODES[statusCode], message });
  });
}
