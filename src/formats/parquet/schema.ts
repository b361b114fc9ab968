import type { FileMetaData, SchemaElement } from 'hyparquet';
import { isIndex } from '../../support/arrays.js';
import { quote } from '../../support/errors.js';
import type { TimeUnit } from '../fields/epoch.js';
import { MAX_NESTING } from '../records/limits.js';
import { damagedFooter } from './footer.js';
import { markGeometries } from './geo-metadata.js';
import { MAX_CELL_BYTES, UnsupportedError } from './limits.js';
import type { Leaf, SchemaNode, Struct, ValueType } from './nodes.js';

const WIDTHS = { BOOLEAN: 1, INT32: 4, INT64: 8, INT96: 12, FLOAT: 4, DOUBLE: 8, BYTE_ARRAY: 0 };
const MOST_SCALE = 400;

interface Place {
  path: string[];
  defined: number;
  repetition: number;
}

/** Builds the tree of a file's schema, which the footer lists depth first. */
export function schemaOf({ schema: elements, key_value_metadata: pairs }: FileMetaData): Struct {
  let next = 1;
  let columns = 0;

  function childrenOf(parent: SchemaElement | undefined, place: Place): SchemaNode[] {
    const count = parent?.num_children ?? 0;
    if (!parent || !isIndex(count, elements.length)) throw damagedFooter('its schema is incomplete');
    if (place.path.length > MAX_NESTING)
      throw new UnsupportedError(`the schema nests deeper than ${MAX_NESTING}`);
    return Array.from({ length: count }, () => nodeBelow(place));
  }

  function nodeBelow(parent: Place): SchemaNode {
    const element = elements.at(next++);
    if (typeof element?.name !== 'string' || !element.repetition_type)
      throw damagedFooter('its schema is incomplete');
    const { name } = element;
    const repeats = element.repetition_type === 'REPEATED';
    const place = {
      path: [...parent.path, name],
      defined: parent.defined + Number(element.repetition_type !== 'REQUIRED'),
      repetition: parent.repetition + Number(repeats),
    };
    const isAroundRepeated = elements.at(next)?.repetition_type === 'REPEATED';
    const node = element.num_children
      ? groupOf(element, place, childrenOf(element, place), isAroundRepeated)
      : leafOf(element, place, columns++);
    if (!repeats) return node;
    return { kind: 'list', name, defined: parent.defined, repetition: place.repetition, children: [node] };
  }

  const children = childrenOf(elements.at(0), { path: [], defined: 0, repetition: 0 });
  if (next !== elements.length) throw damagedFooter('its schema has columns left over');
  const root: Struct = { kind: 'struct', name: '', defined: 0, children };
  markGeometries(root, pairs ?? []);
  return root;
}

/** Takes the wrappers off a list or a map, by the format's rules for older writers too. */
function groupOf(
  element: SchemaElement,
  { defined }: Place,
  children: SchemaNode[],
  isAroundRepeated: boolean,
): SchemaNode {
  const { name } = element;
  const annotation = element.converted_type ?? element.logical_type?.type;
  const [repeated] = children;
  if (isAroundRepeated && children.length === 1 && repeated.kind === 'list') {
    const [item] = repeated.children;
    const parts = item.kind === 'struct' ? item.children : [];
    const isMap = annotation === 'MAP' || annotation === 'MAP_KEY_VALUE';
    if (isMap && parts.length === 2) return { ...repeated, kind: 'map', name, children: parts };
    const isWrapper = parts.length === 1 && item.name !== 'array' && item.name !== `${name}_tuple`;
    if (isMap || annotation === 'LIST') return { ...repeated, name, children: isWrapper ? parts : [item] };
  }
  return { kind: 'struct', name, defined, children };
}

function leafOf(element: SchemaElement, { path, defined, repetition }: Place, column: number): Leaf {
  const { name, type: physical, logical_type: logical } = element;
  const invalid = (): Error => damagedFooter(`the column ${quote(path.join('.'))} has no valid type`);
  if (!physical) throw invalid();
  const width = physical === 'FIXED_LEN_BYTE_ARRAY' ? element.type_length || NaN : WIDTHS[physical];
  const type = typeOf(element);
  if (!isIndex(width, MAX_CELL_BYTES) || (type.is === 'decimal' && !isIndex(type.scale, MOST_SCALE)))
    throw invalid();
  const isGeometry = logical?.type === 'GEOMETRY' || logical?.type === 'GEOGRAPHY';
  const geometry = isGeometry ? { encoding: 'WKB', crs: logical.crs } : undefined;
  return {
    kind: 'leaf',
    name,
    defined,
    geometry,
    column,
    path: path.join('.'),
    repetition,
    physical,
    width,
    type,
  };
}

function typeOf(element: SchemaElement): ValueType {
  const { type: physical, logical_type: logical, converted_type: converted } = element;
  if (physical === 'BOOLEAN') return { is: 'boolean' };
  if (physical === 'FLOAT' || physical === 'DOUBLE') return { is: 'float' };
  if (physical === 'INT96') return { is: 'time', unit: 'nanos' };
  const annotation = logical?.type ?? converted;
  const isInteger = physical === 'INT32' || physical === 'INT64';
  if (annotation === 'DECIMAL') {
    const scale = logical?.type === 'DECIMAL' ? logical.scale : (element.scale ?? 0);
    return { is: 'decimal', scale, layout: isInteger ? 'signed' : 'big-endian' };
  }
  if (isInteger) {
    if (logical?.type === 'TIMESTAMP') return { is: 'time', unit: logical.unit.toLowerCase() as TimeUnit };
    if (annotation === 'TIMESTAMP_MILLIS') return { is: 'time', unit: 'millis' };
    if (annotation === 'TIMESTAMP_MICROS') return { is: 'time', unit: 'micros' };
    if (annotation === 'DATE') return { is: 'time', unit: 'days' };
    const isUnsigned = logical?.type === 'INTEGER' ? !logical.isSigned : converted?.startsWith('UINT');
    return { is: 'decimal', scale: 0, layout: isUnsigned ? 'unsigned' : 'signed' };
  }
  if (annotation === 'STRING' || annotation === 'UTF8' || annotation === 'ENUM') return { is: 'text' };
  if (annotation === 'JSON') return { is: 'json' };
  if (physical === 'BYTE_ARRAY') return { is: 'binary' };
  if (annotation === 'UUID' && element.type_length === 16) return { is: 'uuid' };
  return { is: annotation === 'FLOAT16' && element.type_length === 2 ? 'float' : 'binary' };
}
