import avro from 'avsc';

/** A schema registry, as far as reading and writing records needs one. */
export interface SchemaRegistry {
  /** Undefined if the registry answers that it has no Avro schema with this id. */
  typeOf(id: number): Promise<avro.Type | undefined>;
  register(subject: string, schema: object): Promise<number>;
}

/** Confluent's wire format starts with a zero byte and the schema's id. */
export const FRAME_BYTES = 5;

export function schemaIdOf(bytes: Buffer, start: number, end: number): number | undefined {
  if (end - start < FRAME_BYTES || bytes[start] !== 0) return undefined;
  return (bytes[start + 1] << 24) | (bytes[start + 2] << 16) | (bytes[start + 3] << 8) | bytes[start + 4];
}

export function encodeFramed(id: number, type: avro.Type, value: unknown): Buffer {
  const body = type.toBuffer(value);
  const framed = Buffer.allocUnsafe(FRAME_BYTES + body.length);
  framed[0] = 0;
  framed.writeInt32BE(id, 1);
  framed.set(body, FRAME_BYTES);
  return framed;
}

/** Keeps a decimal's scale, which avsc drops. Every other logical type is the number that underlies it. */
export class DecimalType extends avro.types.LogicalType {
  readonly scale: number;

  constructor(schema: avro.Schema, options: unknown) {
    super(schema, options);
    this.scale = (schema as { scale?: number }).scale ?? 0;
  }

  protected override _toValue(bytes: unknown): unknown {
    return bytes;
  }

  protected override _fromValue(bytes: unknown): unknown {
    return bytes;
  }
}

/** How to parse the schemas of other people's records. */
export const WRITER_SCHEMA_OPTIONS: Partial<avro.ForSchemaOptions> = {
  logicalTypes: { decimal: DecimalType },
  wrapUnions: true,
  // Defaults play no part in reading, and Java registers some that avsc would refuse.
  typeHook(schema) {
    for (const field of (schema as { fields?: { default?: unknown }[] } | null)?.fields ?? [])
      delete field.default;
    return undefined;
  },
};
