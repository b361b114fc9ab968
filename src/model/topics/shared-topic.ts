import avro from 'avsc';
import { encodeFramed, FRAME_BYTES, schemaIdOf } from '../../formats/records/schema-registry.js';
import { groupBy } from '../../support/arrays.js';
import { CorruptDataError } from '../../support/errors.js';
import { outlastOutages, settleAll } from '../../support/retry.js';
import { requireRegistry, type Services } from '../ports/services.js';
import { missingAsOutage } from './known-topics.js';
import { readTopicFile, type SharedKind, sharedTopic } from './topics.js';

export interface Keyed<T> {
  key: string;
  /** Values with the same hash go to the same partition. */
  hash: number;
  value: T;
}

/** One of the topics that all layers of a namespace write to, in JSON or in Avro. */
export class SharedTopic<T extends object> {
  readonly name: string;
  private readonly schema: avro.schema.RecordType;
  private readonly type: avro.Type;
  /** The name of the schema's `bytes` field, if it has one, which JSON holds as base64. */
  private readonly bytesField?: string;
  /** The optional fields at the schema's end. A message may lack them, and a value has them only if they are set. */
  private readonly addedFields: string[];
  private partitions?: number;
  private schemaId?: number;

  constructor(
    private readonly services: Services,
    private readonly kind: SharedKind,
    schemaFile: string,
  ) {
    this.name = sharedTopic(services.namespace, kind).name;
    this.schema = JSON.parse(readTopicFile(schemaFile)) as avro.schema.RecordType;
    this.type = avro.Type.forSchema(this.schema);
    const { fields } = this.schema;
    this.addedFields = fields
      .slice(fields.findLastIndex((field) => field.default !== null) + 1)
      .map(({ name }) => name);
    this.bytesField = fields.find((field) => field.type === 'bytes')?.name;
  }

  /** Creates the topic and registers its schema, where needed. Returns the number of partitions. */
  async ensure(): Promise<number> {
    const { services } = this;
    if (services.eventFormat === 'avro') {
      this.schemaId ??= await requireRegistry(services, '--events avro').register(
        `${this.name}-value`,
        this.schema,
      );
    }
    const spec = sharedTopic(services.namespace, this.kind);
    return (this.partitions ??= await services.log.ensureTopic(spec).catch(missingAsOutage));
  }

  /** Does something with the topic, which is created first where needed. After a failure, it is looked for again. */
  async use<Result>(action: (partitions: number) => Promise<Result>): Promise<Result> {
    return action(await this.ensure()).catch((error: unknown) => {
      this.partitions = undefined;
      return missingAsOutage(error);
    });
  }

  async send(entries: Keyed<T>[], signal: AbortSignal): Promise<void> {
    if (entries.length === 0) return;
    const { log, logger } = this.services;
    const append = (partitions: number): Promise<unknown> =>
      settleAll(
        [...groupBy(entries, ({ hash }) => hash % partitions)].map(([partition, group]) =>
          log.append(
            this.name,
            partition,
            group.map(({ key, value }) => ({ key, value: this.encode(value) })),
            signal,
          ),
        ),
      );
    await outlastOutages(() => this.use(append), { logger, signal });
  }

  /** Decodes JSON or Avro, since workers may differ in which they write. */
  decode(message: Buffer): T {
    try {
      const framed = schemaIdOf(message, 0, message.length) !== undefined;
      const value = (framed ? this.decodeAvro(message) : JSON.parse(message.toString())) as Record<
        string,
        unknown
      >;
      if (!framed && this.bytesField)
        value[this.bytesField] = Buffer.from(value[this.bytesField] as string, 'base64');
      for (const name of this.addedFields) value[name] ??= undefined;
      if (this.type.isValid(value)) return value as T;
    } catch {
      // The error is thrown below.
    }
    throw new CorruptDataError(`a message in ${this.name} does not follow its schema`);
  }

  /**
   * Schemas only gain optional fields, at the end. So a later message starts like one of this schema, and an earlier
   * one lacks only some nulls, which are zero bytes.
   */
  private decodeAvro(message: Buffer): unknown {
    const nulls = this.addedFields.length;
    return this.type.decode(
      nulls === 0 ? message : Buffer.concat([message, Buffer.alloc(nulls)]),
      FRAME_BYTES,
    ).value;
  }

  private encode(value: T): Buffer | string {
    if (this.schemaId !== undefined) return encodeFramed(this.schemaId, this.type, value);
    if (!this.bytesField) return JSON.stringify(value);
    const copy = { ...value } as Record<string, unknown>;
    const base64 = (copy[this.bytesField] as Buffer).toString('base64');
    // Base64 needs no escapes, and JSON.stringify would spend most of its time looking for them.
    copy[this.bytesField] = undefined;
    return `${JSON.stringify(copy).slice(0, -1)},"${this.bytesField}":"${base64}"}`;
  }
}
