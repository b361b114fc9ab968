// Handles query parameters that a route does not know. A `where` filter is refused, since ignoring it would mislead.
// The others have no effect, and are listed in a response header.
import type { FastifyInstance } from 'fastify';
import { UsageError } from '../../support/errors.js';

export const IGNORED_HEADER = 'tiletide-ignored-parameters';

/** These limits keep the header short, whatever the request holds. */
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

/**
 * Escapes a user-supplied name for use in a header. The trip through a buffer replaces a surrogate pair that the
 * truncation split.
 */
function encodeName(name: string): string {
  return encodeURIComponent(Buffer.from(name.slice(0, LONGEST_NAME)).toString());
}
