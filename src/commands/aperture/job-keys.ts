// The keys of an Aperture job, as its properties files give them.
import { closest, distance } from 'fastest-levenshtein';
import { getProperties } from 'properties-file';
import { numberIn } from '../../formats/fields/number-text.js';
import { readLayerText } from '../../model/layer/layer-file.js';
import { messageOf, quote, UsageError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';

const PREFIX = 'oculus.binning.';

const PARSING = [
  'index',
  'fieldType',
  'dateFormat',
  'property',
  'propertySeparator',
  'propertyValueSeparator',
  'propertyType',
];
const OLD_PARSING = ['fieldAggregation', 'fieldScaling', 'fieldBase'];
const VALUE =
  'type valueType field fields.N aggregation mincount emptymean key value validKeys.N ordering binSize aggregationLimit parsingDelimiter aggregationDelimiter indices.N.N';
const LINE = 'min.bins max.bins drawends style.arcs directed.arcs';

/** The known keys, in which N stands for a number and F for a field's name. */
export const JOB_KEYS = [
  ...'name description prefix source.location source.location.N levels levels.N tileWidth tileHeight tileType'.split(
    ' ',
  ),
  ...'projection projection.type projection.autobounds projection.minX projection.maxX projection.minY projection.maxY'.split(
    ' ',
  ),
  ...'index.type index.field.N index.start-date index.period-length graph.data xField yField xField2 yField2 valueField valueFields'.split(
    ' ',
  ),
  ...'separator parsing.separator parsing.quotechar'.split(' '),
  ...[...PARSING, ...OLD_PARSING].map((key) => `parsing.F.${key}`),
  ...VALUE.split(' ').map((key) => `value.${key}`),
  ...LINE.split(' ').map((key) => `line.${key}`),
];

/** Matches the keys that only configure Spark, HBase or Aperture's own storage. */
const NO_EFFECT =
  /^(spark|akka|hbase\.|oculus\.tileio\.|oculus\.binning\.(source\.partitions|consolidationpartitions|caching\.processed|filtertoregion|pyramidnameformat|line\.level\.threshold|value\.(emptydev|serializer\.(framework|type|codec)))$)/i;

const patternOf = (key: string): RegExp =>
  new RegExp(
    `^${(PREFIX + key).replaceAll('.', '\\.').replace(/\bN\b/g, '\\d+').replace(/\bF\b/, '.+')}$`,
    'i',
  );
const KNOWN = JOB_KEYS.map(patternOf);

interface Entry {
  key: string;
  value: string;
  file: string;
}

/** Lowercases a key except for its field name, since Aperture's documents and its code disagree on case. */
function canonical(key: string): string {
  const [, head, field, tail] = /^(oculus\.binning\.parsing\.)(.+)(\.\w+)$/i.exec(key) ?? ['', key, '', ''];
  return head.toLowerCase() + field + tail.toLowerCase();
}

async function readProperties(file: string): Promise<Record<string, string>> {
  const text = await readLayerText(file);
  try {
    return getProperties(text);
  } catch (error) {
    throw new UsageError(`${file}: ${messageOf(error)}; a backslash is written twice`, { cause: error });
  }
}

/** The properties of a job. Methods take keys without the prefix `oculus.binning.`. */
export class JobKeys {
  private constructor(
    readonly file: string,
    private readonly entries: Map<string, Entry>,
  ) {}

  /** Reads the default files and then the job. Later files override earlier files, key by key. */
  static async read(defaults: readonly string[], job: string): Promise<JobKeys> {
    const entries = new Map<string, Entry>();
    for (const file of [...defaults, job]) {
      for (const [key, value] of Object.entries(await readProperties(file)))
        entries.set(canonical(key), { key, value, file });
    }
    return new JobKeys(job, entries);
  }

  /** Returns the untrimmed value of the first of these keys that has a value. */
  raw(...keys: string[]): string | undefined {
    return keys.map((key) => this.entries.get(canonical(PREFIX + key))?.value).find(Boolean);
  }

  text(...keys: string[]): string | undefined {
    return keys.map((key) => this.raw(key)?.trim()).find(Boolean);
  }

  number(key: string): number | undefined {
    const text = this.text(key);
    if (text === undefined) return undefined;
    // Java takes 2.0d for a number.
    const number = numberIn(text.replace(/(?<=\d)[dfl]$/i, ''));
    if (Number.isNaN(number)) throw this.wrong(key, 'a number');
    return number;
  }

  flag(key: string): boolean | undefined {
    return this.choice(key, { true: true, yes: true, false: false, no: false });
  }

  /** Looks up a key's value among the choices, ignoring case. */
  choice<const T>(key: string, choices: Record<string, T>): T | undefined {
    const text = this.text(key);
    if (text === undefined) return undefined;
    const found = Object.entries(choices).find(([name]) => name.toLowerCase() === text.toLowerCase());
    if (!found) throw this.wrong(key, Object.keys(choices).join(', '));
    return found[1];
  }

  /** Lists, in ascending order, the numbers N for which a key starts with `key.N`. */
  positions(key: string): number[] {
    const start = canonical(`${PREFIX}${key}.`);
    const found = [...this.entries.keys()].map((name) =>
      name.startsWith(start) ? parseInt(name.slice(start.length)) : NaN,
    );
    return [...new Set(found.filter(Number.isInteger))].sort((a, b) => a - b);
  }

  /** Lists the values of `key.0`, `key.1` and so on, or else the value of `key` alone. */
  list(key: string): string[] {
    const items = this.positions(key).flatMap((position) => this.text(`${key}.${position}`) ?? []);
    return items.length > 0 ? items : [this.text(key)].filter((text) => text !== undefined);
  }

  wrong(key: string, expected: string): UsageError {
    const entry = this.entries.get(canonical(PREFIX + key));
    const found = entry ? quote(entry.value) : 'missing';
    return new UsageError(
      `${entry?.file ?? this.file}: ${entry?.key ?? PREFIX + key} is ${found}; expected ${expected}`,
    );
  }

  /** Refuses JVM classes, and logs the keys that are unknown or have no effect. */
  review(logger: Logger): void {
    const ignored: string[] = [];
    for (const { key, value, file } of this.entries.values()) {
      const namesClass =
        /\.(analytics\.(data|tile)\.\d+\..*|.*class)$/i.test(key) ||
        (/type$/i.test(key) && /^(\w+\.){2,}[A-Z]/.test(value));
      if (NO_EFFECT.test(key)) ignored.push(key);
      else if (namesClass)
        throw new UsageError(
          `${file}: ${key} needs a JVM class, which Tiletide cannot load; write it as a module of a layer file (docs/modules.md)`,
        );
      else if (!KNOWN.some((pattern) => pattern.test(key)))
        logger.warn(
          `${file}: the key ${quote(key)} is unknown, and is ignored; the nearest is ${nearestTo(key)}`,
        );
    }
    if (ignored.length > 0)
      logger.info(
        `${this.file}: these keys steer Spark, HBase or Aperture's storage, and play no part: ${ignored.join(', ')}`,
      );
  }
}

function nearestTo(key: string): string {
  const field = /parsing\.(.+)\.\w+$/.exec(key)?.[1] ?? 'FIELD';
  const position = /\.(\d+)$/.exec(key)?.[1] ?? '0';
  const known = JOB_KEYS.map((name) => name.replace(/\bN\b/g, position).replace(/\bF\b/, () => field));
  const whole = closest(
    key,
    known.map((name) => PREFIX + name),
  );
  const bare = closest(key, known);
  return distance(key, bare) < distance(key, whole) ? PREFIX + bare : whole;
}
