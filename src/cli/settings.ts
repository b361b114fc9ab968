// The settings of a config file and of the environment. Neither is ever quoted, since both hold secrets.
import { dirname, resolve } from 'node:path';
import { isMap, isScalar, LineCounter, parseDocument } from 'yaml';
import type { ConnectOptions } from '../connect-options.js';
import { readWholeText } from '../files/byte-source.js';
import { messageOf, UsageError } from '../support/errors.js';
import { terminal } from './terminal.js';

const LARGEST_FILE = 2 ** 20;

type Name = Exclude<keyof ConnectOptions, 'logger'>;
type Settings = Partial<Record<Name, string | boolean>>;

const KINDS: Record<Name, 'text' | 'path' | 'switch'> = {
  data: 'path',
  namespace: 'text',
  events: 'text',
  kafka: 'text',
  kafkaTls: 'switch',
  kafkaCa: 'path',
  kafkaCert: 'path',
  kafkaKey: 'path',
  kafkaSasl: 'text',
  kafkaUsername: 'text',
  kafkaPassword: 'text',
  kafkaReplicas: 'text',
  cassandra: 'text',
  cassandraTls: 'switch',
  cassandraCa: 'path',
  cassandraCert: 'path',
  cassandraKey: 'path',
  cassandraUsername: 'text',
  cassandraPassword: 'text',
  cassandraDatacenter: 'text',
  cassandraReplicas: 'text',
  registry: 'text',
  registryCa: 'path',
  registryCert: 'path',
  registryKey: 'path',
  registryUsername: 'text',
  registryPassword: 'text',
};
const NAMES = Object.keys(KINDS) as Name[];

/** Flags win over the environment, and that over the file. An empty value counts as not set. */
export async function gatherSettings({ config, ...flags }: Record<string, string>): Promise<ConnectOptions> {
  const given = Object.entries(flags).filter(([name, value]) => name in KINDS && value !== '');
  const filed = config ? await fromFile(config) : {};
  return { ...filed, ...fromEnvironment(), ...Object.fromEntries(given) } as ConnectOptions;
}

function fromEnvironment(): Settings {
  const settings: Settings = {};
  for (const name of NAMES) {
    const variable = `TILETIDE_${name.replace(/[A-Z]/g, '_$&').toUpperCase()}`;
    const text = process.env[variable];
    if (text) settings[name] = KINDS[name] === 'switch' ? switchOf(variable, text) : text;
  }
  return settings;
}

async function fromFile(path: string): Promise<Settings> {
  const written = await readWholeText(path, LARGEST_FILE, terminal).catch((error: unknown) => {
    throw new UsageError(messageOf(error));
  });
  const text = written.replace(/\r\n?/g, '\n');
  const lineCounter = new LineCounter();
  // The failsafe schema reads every value as text, so a password such as 007 stays whole.
  const { contents, errors, warnings } = parseDocument(text, { schema: 'failsafe', lineCounter });
  const placeOf = (offset = 0): string => `${path}:${lineCounter.linePos(offset).line}`;
  const fault = [...errors, ...warnings].at(0);
  if (fault) {
    const kind = fault.code.toLowerCase().replaceAll('_', ' ');
    throw new UsageError(
      `${placeOf(fault.pos[0])}: ${kind}; expected YAML or JSON, with quotes around odd values`,
    );
  }
  if (contents !== null && !isMap(contents)) throw new UsageError(`${path}: expected lines of NAME: VALUE`);

  const settings: Settings = {};
  for (const { key, value } of contents?.items ?? []) {
    const place = placeOf(key.range[0]);
    const name = NAMES.find((candidate) => isScalar(key) && key.value === candidate);
    if (!name) throw new UsageError(`${place}: this setting is unknown; expected one of ${NAMES.join(', ')}`);
    if (!isScalar(value))
      throw new UsageError(`${place}: expected one value for ${name}, in quotes if it is odd`);
    // A stray indent would make the next line, and any secret in it, part of this value.
    if (text.slice(value.range[0], value.range[1]).trim().includes('\n'))
      throw new UsageError(`${place}: expected the value of ${name} on one line; is the next line indented?`);
    if (name.endsWith('Password') && value.type === 'PLAIN' && value.comment !== undefined)
      throw new UsageError(
        `${place}: ${name} is followed by a comment, which may be part of it; put it in quotes`,
      );
    const given = String(value.value);
    if (given === '') continue;
    if (KINDS[name] === 'switch') settings[name] = switchOf(`${place}: ${name}`, given);
    else settings[name] = KINDS[name] === 'path' ? resolve(dirname(path), given) : given;
  }
  return settings;
}

function switchOf(setting: string, text: string): boolean {
  if (/^(true|false)$/i.test(text)) return text.toLowerCase() === 'true';
  throw new UsageError(`${setting} must be true or false`);
}
