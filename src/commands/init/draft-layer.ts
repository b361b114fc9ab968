import { basename, resolve } from 'node:path';
import { STANDARD_INPUT } from '../../formats/files/byte-source.js';
import { checkLayerName, LAYER_NAME } from '../../model/layer/names.js';
import type { Services } from '../../model/ports/services.js';
import { quote, TiletideError, UsageError } from '../../support/errors.js';
import { numberFields } from './field-kinds.js';
import { guessPlace } from './guess-place.js';
import { layerText } from './layer-text.js';
import { sampleFiles } from './sample-files.js';

const LISTED_FIELDS = 20;

export type DraftSource = { files: readonly string[] } | { topic: string };

export interface DraftOptions {
  /** The layer's name. By default it comes from the name of the first file, or of the topic. */
  name?: string;
  /** The column names of CSV that has no header. */
  columns?: readonly string[];
}

export interface LayerDraft {
  name: string;
  /** The layer file, as YAML. */
  text: string;
}

function nameFor(source: DraftSource): string {
  const given =
    'topic' in source ? source.topic : basename(resolve(source.files[0])).replace(/(\.\w+)?(\.gz)?$/, '');
  const plain = given
    .normalize('NFD')
    .replace(/\p{M}/gu, '')
    .replace(/[^\w.-]+/g, '_')
    .replace(/^[_.-]+|[_.-]+$/g, '');
  return LAYER_NAME.test(plain) && !('files' in source && source.files[0] === STANDARD_INPUT)
    ? plain
    : 'points';
}

export async function draftLayer(
  services: Services,
  source: DraftSource,
  options: DraftOptions,
): Promise<LayerDraft> {
  if ('files' in source && source.files.length === 0)
    throw new UsageError('name a file or a topic to sample');
  const { name = nameFor(source), columns } = options;
  checkLayerName(name);
  const [origin, sample] =
    'topic' in source
      ? [
          `the topic ${source.topic}`,
          await (await import('./sample-topic.js')).sampleTopic(services, source.topic, columns),
        ]
      : [source.files.join(', '), await sampleFiles(source.files, columns, services.logger)];
  if (sample.records === 0)
    throw new TiletideError(`${origin} holds no readable record to draft a layer from`);
  const numbers = numberFields(sample);
  const place = guessPlace(numbers);
  if (place) return { name, text: layerText(name, sample, numbers, place) };
  const names = sample.fields.slice(0, LISTED_FIELDS).map((field) => quote(field.name));
  throw new TiletideError(
    `${origin} has no two fields of numbers that could place a point; it has ${names.join(', ') || 'none at all'}`,
  );
}
