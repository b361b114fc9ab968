// The `value` of a layer, from the keys of an Aperture job.
import type { Field } from '../../formats/fields/field.js';
import type { ApertureSettings } from '../../model/layer/definition.js';
import type { JobKeys } from './job-keys.js';

const AGGREGATIONS = {
  sum: 'sum',
  add: 'sum',
  min: 'min',
  minimum: 'min',
  max: 'max',
  maximum: 'max',
  mean: 'mean',
  average: 'mean',
  stats: 'stats',
  log: 'log-sum',
};
const TYPES = ['count', 'field', 'series', 'fieldMap', 'indirectSeries', 'string', 'substring'] as const;
const ORDERS = { none: 'most', high: 'most', low: 'least', alpha: 'alpha', 'reverse-alpha': 'reverse-alpha' };
/** Aperture keeps every text unless it is told otherwise, and a stream cannot. */
const DEFAULT_WORDS = 10;

export interface JobValue {
  value: object;
  /** The fields that the value reads, each with the settings to add to its declaration. */
  fields: Map<string, Partial<Field>>;
  /** The text that replaces `{v}` in a name. */
  label: string;
  aperture: ApertureSettings;
}

function required(keys: JobKeys, key: string, ...older: string[]): string {
  const text = keys.text(key, ...older);
  if (text === undefined) throw keys.wrong(key, 'the name of a field');
  return text;
}

function aggregationOf(keys: JobKeys, field: string): { name: string; settings: object } {
  const key =
    keys.text('value.aggregation') === undefined ? `parsing.${field}.fieldAggregation` : 'value.aggregation';
  const name = keys.choice(key, AGGREGATIONS) ?? 'sum';
  if (name === 'log-sum') return { name, settings: { base: keys.number(`parsing.${field}.fieldBase`) } };
  const minCount = name === 'mean' ? keys.number('value.mincount') : undefined;
  return { name, settings: minCount !== undefined && minCount > 1 ? { minCount } : {} };
}

function substringOf(keys: JobKeys): Partial<Field> {
  const parts = keys.positions('value.indices').map((position): [number, number] => {
    const first = keys.number(`value.indices.${position}.0`) ?? 0;
    return [first, keys.number(`value.indices.${position}.1`) ?? first];
  });
  if (parts.length === 0) throw keys.wrong('value.indices.0.0', 'the first part to keep');
  return {
    type: 'string',
    parts,
    separator: keys.raw('value.parsingDelimiter'),
    join: keys.raw('value.aggregationDelimiter'),
  };
}

export function valueOfJob(keys: JobKeys): JobValue {
  const members = [keys.list('value.fields'), keys.text('valueFields')?.split(/\s*,\s*/) ?? []].find(
    ({ length }) => length > 0,
  );
  const named = keys.text('value.field', 'valueField');
  const type =
    keys.choice('value.type', Object.fromEntries(TYPES.map((name) => [name, name]))) ??
    (members
      ? 'series'
      : named === undefined || (named === 'count' && keys.text('parsing.count.index') === undefined)
        ? 'count'
        : 'field');
  const result = (value: object, names: string[], extra: Partial<Field> = {}): JobValue => ({
    value,
    fields: new Map(names.map((name) => [name, extra])),
    label: type !== 'count' && named !== undefined ? named : type,
    aperture: {
      valueType: keys.choice('value.valueType', {
        double: 'double',
        float: 'float',
        int: 'int',
        integer: 'int',
        long: 'long',
      }),
      named: type === 'fieldMap' || undefined,
      emptyMean: /^nan$/i.test(keys.text('value.emptymean') ?? '')
        ? undefined
        : keys.number('value.emptymean'),
    },
  });
  switch (type) {
    case 'count':
      return result({ aggregate: 'count' }, []);
    case 'field': {
      const field = required(keys, 'value.field', 'valueField');
      const { name, settings } = aggregationOf(keys, field);
      return result({ aggregate: name, field, ...settings }, [field]);
    }
    case 'series':
    case 'fieldMap': {
      // Aperture's manual has a series of one field as the list of all its values, though its code has no such thing.
      if (!members && type === 'series' && named !== undefined)
        return result({ aggregate: 'values', field: named }, [named]);
      if (!members) throw keys.wrong('value.fields.0', 'the name of a field');
      const { name, settings } = aggregationOf(keys, members[0]);
      const odd = members.find((member) => aggregationOf(keys, member).name !== name);
      if (odd !== undefined)
        throw keys.wrong(
          `parsing.${odd}.fieldAggregation`,
          `that of ${members[0]}, since a series has one aggregate`,
        );
      return result({ aggregate: 'series', of: name, fields: members, ...settings }, members);
    }
    case 'indirectSeries': {
      const key = required(keys, 'value.key');
      const field = required(keys, 'value.value');
      const { name, settings } = aggregationOf(keys, field);
      const value = {
        aggregate: 'series',
        of: name,
        key,
        keys: keys.list('value.validKeys'),
        field,
        ...settings,
      };
      return {
        ...result(value, []),
        fields: new Map<string, Partial<Field>>([
          [key, { type: 'string' }],
          [field, {}],
        ]),
      };
    }
    case 'string':
    case 'substring': {
      const field = required(keys, 'value.field', 'valueField');
      const limit = keys.number('value.aggregationLimit');
      const n = keys.number('value.binSize') ?? limit ?? DEFAULT_WORDS;
      const keep = limit === undefined ? undefined : Math.max(n, limit);
      const value = { aggregate: 'top', field, n, keep, order: keys.choice('value.ordering', ORDERS) };
      return result(value, [field], type === 'string' ? { type } : substringOf(keys));
    }
  }
}
