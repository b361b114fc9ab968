// The JSON Schema of a layer file. It checks each key by itself; Tiletide also checks that they fit together.
import { z } from 'zod';
import { derivedKeys, layerKeys } from '../../src/model/layer/layer-schema.js';

type Json = z.core.JSONSchema.BaseSchema;

/** What each key is for, which editors show. */
const MEANINGS: Record<keyof typeof layerKeys.shape | keyof typeof derivedKeys.shape, string> = {
  name: "The layer's name, in commands and URLs.",
  description: 'Shown in the catalog and the dashboard.',
  source: 'The topic, by default named like the layer, and the format of its records.',
  x: 'The field that holds the longitude, or x: a column, or a dotted path.',
  y: 'The field that holds the latitude, or y.',
  point: 'The field that holds a whole point, in place of x and y: WKT, WKB, GeoJSON, a pair and others.',
  levels: 'The zoom levels, such as 0-12 or "0-3,5", up to 22.',
  value: 'What a bin holds. The default is count.',
  projection: 'Web Mercator, which is the default, or linear axes.',
  bins: 'The bins of a tile along each side. The default is 256.',
  index: 'How a record is placed. The default is cartesian.',
  fields: 'The types of fields, and fields that are made from others.',
  where: 'Only the records that meet this condition are binned.',
  crs: 'The coordinate system of x and y. The default is EPSG:4326.',
  time: 'Cuts the layer into slices of time.',
  dimensions:
    'Up to four fields of text, booleans or whole numbers, by which answers can be filtered and split.',
  entities: 'Counts each id once, where it last was.',
  unique: 'Leaves out a record whose id has come before.',
  zones: 'Bins into polygons or H3 cells in place of a grid.',
  module: 'A JavaScript module with a parser, an index, an aggregate or analytics.',
  aperture: 'How the layer is written as an Aperture tile set.',
  derive: 'An expression over other layers.',
};

/** Zod leaves out the word that may stand for a mapping, as in `value: count`. */
function allowShorthand({ zodSchema, jsonSchema }: { zodSchema: z.core.$ZodType; jsonSchema: Json }): void {
  if (!(zodSchema instanceof z.ZodPipe && zodSchema.out instanceof z.ZodDiscriminatedUnion)) return;
  const { def, propValues } = zodSchema.out._zod;
  const words = [...propValues[def.discriminator]].filter(
    (word): word is string => typeof word === 'string' && zodSchema.safeParse(word).success,
  );
  jsonSchema.oneOf = [{ enum: words }, ...(jsonSchema.oneOf ?? [])];
}

/** A point's shorthand is the name of any field. */
function withName(point: Json): Json {
  return { oneOf: [{ type: 'string' }, point] };
}

function described(keys: z.ZodObject, title: string): Json {
  const schema: Json = z.toJSONSchema(keys, { io: 'input', target: 'draft-7', override: allowShorthand });
  delete schema.$schema;
  if (schema.properties?.point) schema.properties.point = withName(schema.properties.point as Json);
  for (const [key, property] of Object.entries(schema.properties ?? {}))
    (property as Json).description = MEANINGS[key as keyof typeof MEANINGS];
  return { title, ...schema };
}

export function layerSchema(): string {
  return JSON.stringify({
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'A Tiletide layer',
    anyOf: [described(layerKeys, 'A layer of records'), described(derivedKeys, 'A derived layer')],
  });
}
