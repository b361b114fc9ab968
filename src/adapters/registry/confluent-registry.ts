import { Agent } from 'node:https';
import { SchemaRegistry as Client } from '@kafkajs/confluent-schema-registry';
import type {
  RegisteredSchema,
  SchemaFormat,
  SchemaId,
  SchemaRegistry,
  SchemaRequest,
} from '../../formats/records/schema-registry.js';
import { messageOf, OutageError, quote, TiletideError } from '../../support/errors.js';
import { type Finding, Findings } from '../../support/finding.js';
import type { Credentials, Tls } from '../../support/tls.js';

const TIMEOUT_MS = 10_000;
const NOT_FOUND = 404;
/** The error codes in the body of a 404, by which a registry says what is missing. */
const NO_SUCH = { subject: 40401, version: 40402, schema: 40403 };
const LARGEST_ID = 2 ** 31 - 1;
/** The statuses with which a registry refuses a schema, however often it is asked. */
const REFUSALS = [409, 422];
const REFUSED_LOGINS = [401, 403];
const FORMATS = new Map<string, SchemaFormat>([
  ['AVRO', 'avro'],
  ['PROTOBUF', 'protobuf'],
  ['JSON', 'json'],
]);

export interface RegistryAddress {
  /** Without credentials. */
  url: string;
  tls?: Tls;
  credentials?: Credentials;
}

type Middleware = NonNullable<ConstructorParameters<typeof Client>[0]['middlewares']>[number];

interface Answer {
  status(): number;
  data(): unknown;
}

/** The client's internal HTTP calls, which its types do not declare. */
interface Api {
  _manifest: { middleware: Middleware[] };
  Schema: { find(request: { id: SchemaId }): Promise<Answer> };
  Subject: {
    all(): Promise<Answer>;
    version(request: { subject: string; version: number | string; deleted?: true }): Promise<Answer>;
    register(request: { subject: string; body: { schema: string } }): Promise<Answer>;
  };
}

interface Reference {
  name: string;
  subject: string;
  version: number;
}

interface SchemaBody {
  schema: string;
  schemaType?: string | null;
  references?: Reference[] | null;
}

/** Passes a 404 on as a response. The client's errors drop the body, whose code says what is missing. */
const passNotFound: Middleware = () => ({
  response: (next) =>
    next().catch((failure: unknown) => {
      if ((failure as Partial<Answer>).status?.() === NOT_FOUND)
        return failure as Awaited<ReturnType<typeof next>>;
      throw failure;
    }),
});

/** Adds a timeout to each request, since the client sets none. */
const timeout: Middleware = () => ({
  prepareRequest: async (next) => (await next()).enhance({ timeout: TIMEOUT_MS }),
});

/** The client knows no GUIDs, which are asked for like numbers, under another path. */
const byGuid: Middleware = () => ({
  async prepareRequest(next) {
    const request = await next();
    return typeof request.params().id === 'string'
      ? request.enhance({ path: '/schemas/guids/{id}' })
      : request;
  },
});

/** A client for any registry that speaks Confluent's API. */
export class ConfluentRegistry implements SchemaRegistry {
  private readonly api: Api;
  private readonly host: string;

  constructor({ url, tls, credentials }: RegistryAddress) {
    this.host = url;
    const client = new Client({
      host: url,
      retry: { retries: 0 },
      middlewares: [timeout, byGuid],
      auth: credentials && { ...credentials },
      agent: tls && new Agent(tls),
    });
    this.api = (client as unknown as { api: Api }).api;
    // The first middleware is the first to see an answer.
    this.api._manifest.middleware.unshift(passNotFound);
  }

  async schemaOf(
    id: SchemaId,
    { readsDeletedReferences, format: wanted }: SchemaRequest = { readsDeletedReferences: true },
  ): Promise<RegisteredSchema | undefined> {
    try {
      const body = await this.schemaIn(await this.api.Schema.find({ id }), [NO_SUCH.schema]);
      const format = body && FORMATS.get(body.schemaType ?? 'AVRO');
      if (!format) return undefined;
      // JSON is read without its schema, and the records of an unwanted format are not read at all.
      if (format === 'json' || format !== (wanted ?? format))
        return { format, text: body.schema, references: [] };
      const references = new Map<string, string>();
      const missing = await this.gatherReferences(body, references, readsDeletedReferences);
      if (!missing)
        return {
          format,
          text: body.schema,
          references: [...references].map(([name, text]) => ({ name, text })),
        };
      if (!readsDeletedReferences) return undefined;
      // The schema's records are valid, so the layer stops instead of rejecting them.
      throw new TiletideError(
        `schema ${id} refers to version ${missing.version} of the subject ${quote(missing.subject)}, ` +
          `which the schema registry at ${this.host} does not have; restore it, and start the worker again`,
      );
    } catch (error) {
      throw this.translate(error, `schema ${id} cannot be read`);
    }
  }

  async examine(): Promise<Finding[]> {
    const findings = new Findings('registry');
    await this.schemaOf(LARGEST_ID);
    findings.ok(
      'connection',
      `the schema registry at ${this.host} answers, and says when it has no schema with an id`,
    );
    return findings.all;
  }

  async register(subject: string, schema: object): Promise<number> {
    try {
      // The client's own `register` would set a compatibility level on the subject, overriding the registry's default.
      const response = await this.api.Subject.register({ subject, body: { schema: JSON.stringify(schema) } });
      const { id } = (response.data() ?? {}) as { id?: unknown };
      if (typeof id !== 'number') throw new Error('what came back has no id');
      return id;
    } catch (error) {
      throw this.translate(error, `the schema for ${subject} was refused`);
    }
  }

  /**
   * Collects the referenced schemas into `texts`, and returns the first reference that the registry lacks, if any.
   * If two references share a name, the first wins, as in Java's client.
   */
  private async gatherReferences(
    { references }: SchemaBody,
    texts: Map<string, string>,
    withDeleted: boolean,
  ): Promise<Reference | undefined> {
    for (const reference of references ?? []) {
      const { name, subject, version } = reference;
      if (texts.has(name)) continue;
      const answer = await this.api.Subject.version({
        subject,
        version,
        ...(withDeleted && { deleted: true }),
      });
      const body = await this.schemaIn(answer, Object.values(NO_SUCH));
      if (!body) return reference;
      texts.set(name, body.schema);
      const missing = await this.gatherReferences(body, texts, withDeleted);
      if (missing) return missing;
    }
    return undefined;
  }

  /**
   * Returns the schema in a response, or undefined if the registry lacks it. Any other 404, as from a wrong path
   * or a proxy, throws, so that valid records do not become rejects.
   */
  private async schemaIn(answer: Answer, codesOfAbsence: number[]): Promise<SchemaBody | undefined> {
    const body = (answer.data() ?? {}) as Partial<SchemaBody> & { error_code?: unknown };
    if (answer.status() !== NOT_FOUND) {
      if (typeof body.schema === 'string') return { ...body, schema: body.schema };
      throw new Error('what came back is no schema');
    }
    if (codesOfAbsence.some((code) => code === body.error_code)) return undefined;
    // Some registries use other error codes. A server that can list its subjects is taken to be a registry.
    const subjects = await this.api.Subject.all().catch(() => undefined);
    if (Array.isArray(subjects?.data())) return undefined;
    throw new Error('its 404 is not that of a registry, so check the path of the URL');
  }

  private translate(error: unknown, refusal: string): Error {
    if (error instanceof TiletideError) return error;
    const status = statusOf(error);
    // The client keeps only the message of a connection's failure.
    if (REFUSED_LOGINS.includes(status ?? 0) || /certificate/i.test(messageOf(error)))
      return new TiletideError(
        `the schema registry at ${this.host} cannot be logged in to: ${messageOf(error)}`,
      );
    return REFUSALS.includes(status ?? 0)
      ? new TiletideError(`${refusal}: ${messageOf(error)}`)
      : new OutageError(`the schema registry at ${this.host} does not answer: ${messageOf(error)}`);
  }
}

function statusOf(error: unknown): number | undefined {
  return (error as { status?: number }).status;
}
