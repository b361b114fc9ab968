// A parameter that a route does not know has no effect. A filter must not go unheeded, and the rest must not in silence.
import type { FastifyInstance } from 'fastify';
import { UsageError } from '../../support/errors.js';

export const IGNORED_HEADER = 'tiletide-ignored-parameters';

/** Keeps the header short, whatever is sent. */
const MOST_NAMES = 20;
const LONGEST_NAME = 64;

export function reportUnknownParameters(app: FastifyInstance): void {
  app.addHook('preValidation', (request, reply, done) => {
    const { url = '', schema } = request.routeOptions;
    if (!url.startsWith('/layers') || !request.url.includes('?')) {
      done();
      return;
    }
    const { properties = {} } = (schema?.querystring ?? {}) as { properties?: object };
    const unknown = Object.keys(request.query as object).filter(
      (name) => name !== 'token' && !Object.hasOwn(properties, name),
    );
    if (unknown.includes('where')) {
      done(new UsageError('where cannot be given in a request; put the filter in the where of a layer file'));
      return;
    }
    if (unknown.length > 0)
      void reply.header(IGNORED_HEADER, unknown.slice(0, MOST_NAMES).map(encodeName).join(', '));
    done();
  });
}

/** A name is users' text, which a header cannot hold as it is. The buffer mends a character that was cut in two. */
function encodeName(name: string): string {
  return encodeURIComponent(Buffer.from(name.slice(0, LONGEST_NAME)).toString());
}
