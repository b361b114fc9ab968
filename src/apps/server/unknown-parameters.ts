// Handles query parameters that a route does not know. Those that look like filters are refused, since ignoring them
// would mislead. The others have no effect, and are listed in a response header.
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { nameInExpression } from '../../formats/expression/syntax.js';
import { declaredField, scalarTypeOf } from '../../formats/fields/field.js';
import { dimensionsText, exampleFilter } from '../../read/query/dimension-filter.js';
import type { LayerReader } from '../../read/query/layer-reader.js';
import { quote, UsageError } from '../../support/errors.js';
import type { LayerDirectory } from './layer-directory.js';

export const IGNORED_HEADER = 'tiletide-ignored-parameters';

const ABOUT_LAYERS = /^\/layers|\/:name\b/;

/** These limits keep a header short, whatever the request holds. */
const MOST_NAMES = 20;
const LONGEST_NAME = 64;

export function reportUnknownParameters(app: FastifyInstance, layers: LayerDirectory): void {
  app.addHook('preValidation', (request, reply, done) => {
    const { url = '', schema } = request.routeOptions;
    if (!ABOUT_LAYERS.test(url) || !request.url.includes('?')) {
      done();
      return;
    }
    const { properties = {} } = (schema?.querystring ?? {}) as { properties?: object };
    const unknown = Object.keys(request.query as object).filter(
      (name) => name !== 'token' && !Object.hasOwn(properties, name),
    );
    if (unknown.length === 0) {
      done();
      return;
    }
    refuseFilters(request, unknown, layers, Object.hasOwn(properties, 'where')).then(() => {
      void reply.header(IGNORED_HEADER, encodeNames(unknown));
      done();
    }, done);
  });
}

/** Throws if an unknown parameter would filter or split the answer, or has the name of one of the layer's dimensions. */
async function refuseFilters(
  { params, query }: FastifyRequest,
  unknown: string[],
  layers: LayerDirectory,
  takesFilter: boolean,
): Promise<void> {
  if (unknown.includes('where')) throw new UsageError('where is given, but this route takes no filter');
  const { name: layer } = params as { name?: string };
  if (layer === undefined) return;
  const { reader } = await layers.find(layer);
  if (reader.dimensions.length > 0) {
    if (unknown.includes('groupBy')) throw new UsageError('in a URL, groupBy is spelt by');
    if (unknown.includes('by'))
      throw new UsageError(
        'by is given, but this route cannot be split; ask once for each value, with where',
      );
  }
  const name = unknown.find((candidate) => reader.dimensions.includes(candidate));
  if (name === undefined) return;
  const [value] = [(query as Record<string, string | string[]>)[name]].flat();
  const place = takesFilter ? '' : 'on a route that takes a filter, ';
  throw new UsageError(
    `${quote(name)} is a dimension, and no parameter; ${dimensionsText(reader)}; ${place}write where=${spellingOf(reader, name, value.trim())}`,
  );
}

/** Numbers and booleans are compared without quotes. */
function spellingOf({ sources }: LayerReader, name: string, value: string): string {
  const { fields } = sources.find(({ dimensions }) => dimensions.includes(name))?.generation.definition ?? {};
  const field = declaredField(fields, name);
  const type = (field && scalarTypeOf(field)) ?? 'text';
  return type === 'text' ? exampleFilter(name, value) : `${nameInExpression(name)} == ${value}`;
}

/**
 * Escapes user-supplied names for use in a header. The trip through a buffer replaces a surrogate pair that the
 * truncation split.
 */
export function encodeNames(names: readonly string[]): string {
  return names
    .slice(0, MOST_NAMES)
    .map((name) => encodeURIComponent(Buffer.from(name.slice(0, LONGEST_NAME)).toString()))
    .join(', ');
}
