import { basename, relative, resolve, sep } from 'node:path';
import { STANDARD_INPUT } from '../../formats/files/byte-source.js';
import { BareProtobuf } from '../../formats/framing/bare-protobuf.js';
import { protobufEncoding } from '../../formats/protobuf/encoding.js';
import type { Framing } from '../../formats/records/framing.js';
import { shownPath } from '../../formats/storage/storage.js';
import { checkLayerName, LAYER_NAME } from '../../model/layer/names.js';
import type { Services } from '../../model/ports/services.js';
import { messageOf, quote, TiletideError, UsageError } from '../../support/errors.js';
import { changeEventsIn, KEYLESS_WARNING } from './change-events.js';
import { guessPlace } from './guess-place.js';
import { type Findings, layerText } from './layer-text.js';
import { type Messages, PROTO_ADVICE, type SourceKeys } from './messages.js';
import { sampleFiles } from './sample-files.js';
import { sampleTopic } from './sample-topic.js';
import { takeSample } from './take-sample.js';
import { type DraftTrial, tryDraft } from './try-draft.js';

const LISTED_FIELDS = 20;

export type DraftSource = { files: readonly string[] } | { topic: string };

export interface DraftOptions {
  /** The layer's name. By default it comes from the name of the first file, or of the topic. */
  name?: string;
  /** The column names of CSV that has no header. */
  columns?: readonly string[];
  /** The `.proto` file of Protobuf that has no schema in a registry. */
  proto?: string;
  /** The name of the message in that file. It may be left out where only one can be meant. */
  message?: string;
  /** The folder in which the draft will be saved, from which its paths count. Without it, they are absolute. */
  folder?: string;
}

export interface LayerDraft {
  name: string;
  /** The layer file, as YAML. */
  text: string;
  /** What the draft makes of the sample. It is absent, with a warning, if the draft could not be tried. */
  trial?: DraftTrial;
}

function nameFor(source: DraftSource): string {
  const given =
    'topic' in source
      ? source.topic
      : basename(resolve(shownPath(source.files[0]))).replace(/(\.\w+)?(\.gz|\.zst|\.zip)?$/, '');
  const plain = given
    .normalize('NFD')
    .replace(/\p{M}/gu, '')
    .replace(/[^\w.-]+/g, '_')
    .replace(/^[_.-]+|[_.-]+$/g, '');
  return LAYER_NAME.test(plain) && !('files' in source && source.files[0] === STANDARD_INPUT)
    ? plain
    : 'points';
}

async function bareProtobuf({
  proto,
  message,
  folder,
}: DraftOptions): Promise<{ framing?: Framing; keys?: SourceKeys }> {
  if (proto === undefined && message !== undefined)
    throw new UsageError('--message names a message in a .proto file, so it needs --proto');
  if (proto === undefined) return {};
  const { loadProtoFile } = await import('../../formats/protobuf/schema.js');
  const found = await loadProtoFile(proto, message);
  const path = folder === undefined ? resolve(proto) : relative(folder, proto);
  return {
    framing: new BareProtobuf(protobufEncoding(found.schema, found.message)),
    keys: { format: 'protobuf', proto: path.replaceAll(sep, '/'), message: found.message },
  };
}

/** Says what is wrong with the first message, if it is meant as JSON. */
function jsonFaultIn({ chunks }: Messages): string {
  const text = chunks.at(0)?.records.record(0).toString() ?? '';
  try {
    if (/^\s*[{[]/.test(text)) JSON.parse(text);
    return '';
  } catch (error) {
    return `; the first is not valid JSON: ${quote(messageOf(error))}`;
  }
}

function warningsOf({ place, samples, changes }: Findings): string[] {
  const { x, y, point, doubt, inDegrees } = place;
  const keys = point ? `point is ${quote(point.field)}` : `x is ${quote(x.name)} and y is ${quote(y.name)}`;
  const remarks = [
    doubt,
    inDegrees
      ? undefined
      : 'These are not degrees, so the layer is not on the world map unless crs names their system.',
  ].filter((remark) => remark !== undefined);
  return [
    samples.listDoubt,
    remarks.length > 0 ? `${keys}. ${remarks.join(' ')}` : undefined,
    changes && !changes.id ? KEYLESS_WARNING : undefined,
  ].filter((warning) => warning !== undefined);
}

export async function draftLayer(
  services: Services,
  from: DraftSource,
  options: DraftOptions,
): Promise<LayerDraft> {
  if ('files' in from && from.files.length === 0) throw new UsageError('name a file or a topic to sample');
  const { name = nameFor(from), columns, folder = '.' } = options;
  checkLayerName(name);
  const protobuf = await bareProtobuf(options);
  const known = { columns, protobuf: protobuf.framing };
  const origin = 'topic' in from ? `the topic ${from.topic}` : from.files.map(shownPath).join(', ');
  const messages = await ('topic' in from
    ? sampleTopic(services, from.topic, known)
    : sampleFiles(from.files, known, services.logger));
  const samples = await takeSample(messages);
  const { records, each } = samples;
  if (records.records === 0) {
    const advice = protobuf.keys
      ? `; check that its messages are ${String(protobuf.keys.message)}`
      : jsonFaultIn(messages);
    throw new TiletideError(`${origin} holds no readable record to draft a layer from${advice}`);
  }

  const changes = changeEventsIn(records, samples.keys);
  if (changes) records.remove(changes.isBeside);
  const place = guessPlace(records);
  if (!place) {
    if (records.fields.some((field) => /(?![\t\r\n])\p{Cc}/u.test(field.name)))
      throw new TiletideError(`${origin} seems to be binary; ${PROTO_ADVICE}`);
    const names = records.fields.slice(0, LISTED_FIELDS).map((field) => quote(field.name));
    throw new TiletideError(
      `${origin} has no two fields of numbers that could place a point; it has ${names.join(', ') || 'none at all'}`,
    );
  }
  const findings = { name, source: { ...messages.source, ...protobuf.keys, each }, samples, place, changes };
  for (const warning of warningsOf(findings)) services.logger.warn(`${name}: ${warning}`);
  const text = layerText(findings);
  try {
    return { name, text, trial: await tryDraft(services, text, folder, messages) };
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    services.logger.warn(`${name}: the draft needs mending before it can be used: ${messageOf(error)}`);
    return { name, text };
  }
}
