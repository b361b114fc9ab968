// Chooses how a layer's records are read, from a topic or from a file.
import { FILTERED } from '../../formats/fields/rejection.js';
import type { FileChunk } from '../../formats/files/record-files.js';
import { BareProtobuf } from '../../formats/framing/bare-protobuf.js';
import { RegistryFraming } from '../../formats/framing/registry-framing.js';
import { tableEncoding } from '../../formats/parquet/table.js';
import { protobufEncoding } from '../../formats/protobuf/encoding.js';
import type { CsvDialect } from '../../formats/records/csv.js';
import { CsvReader } from '../../formats/records/csv-reader.js';
import type { Encoding } from '../../formats/records/encoding.js';
import type { FieldReader } from '../../formats/records/field-reader.js';
import { FramedJson, type Framing, Unframed } from '../../formats/records/framing.js';
import { jsonEncoding } from '../../formats/records/json-encoding.js';
import { pickerOf } from '../../formats/records/paths.js';
import { NEWEST, type ReadingRules } from '../../formats/records/reading-rules.js';
import { RecordSource } from '../../formats/records/record-source.js';
import { SCHEMA_FORMATS } from '../../formats/records/schema-registry.js';
import { TextReader } from '../../formats/records/text-reader.js';
import { type Generation, rulesOf } from '../../model/catalog/generation.js';
import { columnsOf, type Definition } from '../../model/layer/definition.js';
import { requireModule } from '../../model/modules/modules.js';
import { requireRegistry, type Services } from '../../model/ports/services.js';
import { requireColumns } from '../../model/state/streams.js';
import { messageOf, UsageError } from '../../support/errors.js';
import { moduleError } from './refusals.js';

/** Reads records by a module's parser. It gives the whole record too, after the fields' values. */
function parserReader(
  parse: (bytes: Buffer) => unknown,
  fields: readonly string[],
  rules: ReadingRules,
): FieldReader {
  const pick = pickerOf(fields, rules);
  return {
    values(bytes, start, end) {
      try {
        // The parser gets a copy, so that it can neither change nor hold on to its neighbours.
        const record = parse(Buffer.from(bytes.subarray(start, end)));
        if (record instanceof Promise) throw new Error('parse must not be async');
        return record === undefined || record === null ? FILTERED : [...pick(record), record];
      } catch (error) {
        return moduleError(error);
      }
    },
  };
}

function csvEncoding(dialect: CsvDialect): Encoding {
  return { reader: (fields) => new CsvReader(fields, dialect) };
}

/** Gives the framing of the formats that a layer describes itself, and that are therefore the same in topics and files. */
function ownFraming({ source, module }: Definition<unknown>, rules: ReadingRules): Framing | undefined {
  const { format, types, message } = source;
  if (types && message !== undefined) return new BareProtobuf(protobufEncoding(types, message));
  if (format !== 'text') return undefined;
  const parse = module && requireModule(module).parse;
  return new Unframed({
    reader: (fields) => (parse ? parserReader(parse, fields, rules) : new TextReader(fields, source)),
  });
}

/** Throws if this process lacks the registry that the records need. */
export function topicSource(
  services: Services,
  generation: Pick<Generation, 'layer' | 'rules'> & { definition: Definition<unknown> },
): RecordSource {
  const { layer, definition } = generation;
  const { format, each, delimiter = ',' } = definition.source;
  const rules = rulesOf(generation);
  const sourceOf = (framing: Framing, keys?: Framing): RecordSource =>
    new RecordSource(columnsOf(definition), framing, { each, keys, rules });
  const own = ownFraming(definition, rules);
  if (own) return sourceOf(own);
  if (format === 'csv')
    return sourceOf(
      new Unframed(csvEncoding({ columns: requireColumns(layer, definition.source), delimiter })),
    );
  if (format !== 'avro' && format !== 'protobuf')
    return sourceOf(
      rules.readsFrames ? new FramedJson(jsonEncoding(rules)) : new Unframed(jsonEncoding(rules)),
    );
  const registry = requireRegistry(services, `the ${SCHEMA_FORMATS[format]} source of ${layer}`);
  return sourceOf(new RegistryFraming(registry, rules, format), new RegistryFraming(registry, rules));
}

/** Unless the layer takes text or bare Protobuf, the format is the file's own. */
export function fileSource(definition: Definition<unknown>, { file, csv, table }: FileChunk): RecordSource {
  const { each } = definition.source;
  try {
    const encoding = table ? tableEncoding(table) : csv ? csvEncoding(csv) : jsonEncoding(NEWEST);
    const framing = ownFraming(definition, NEWEST) ?? new Unframed(encoding);
    if (csv && each !== undefined) throw new Error('it is CSV, which holds no lists for source.each');
    return new RecordSource(columnsOf(definition), framing, { each });
  } catch (error) {
    throw new UsageError(`${file}: ${messageOf(error)}`);
  }
}
