// A config file. It is never quoted, since it holds secrets.
import { dirname, resolve } from 'node:path';
import { isMap, isScalar } from 'yaml';
import { readWholeText } from '../../formats/files/byte-source.js';
import { parseYaml } from '../../model/layer/layer-yaml.js';
import { messageOf, UsageError } from '../../support/errors.js';
import { SETTING_KINDS, SETTING_NAMES, type Settings, switchOf } from './setting-kinds.js';
import { terminal } from './terminal.js';

const LARGEST_FILE = 2 ** 20;

export async function readSettingsFile(path: string): Promise<Settings> {
  const written = await readWholeText(path, LARGEST_FILE, terminal).catch((error: unknown) => {
    throw new UsageError(messageOf(error));
  });
  // The failsafe schema reads every value as text, so a password such as 007 stays whole.
  const { text, document, placeOf } = parseYaml(path, written, 'failsafe');
  const { contents, errors, warnings } = document;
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
    const name = SETTING_NAMES.find((candidate) => isScalar(key) && key.value === candidate);
    if (!name)
      throw new UsageError(`${place}: this setting is unknown; expected one of ${SETTING_NAMES.join(', ')}`);
    if (!isScalar(value))
      throw new UsageError(`${place}: expected one value for ${name}, in quotes if it is odd`);
    // A stray indent would make the next line, and any secret in it, part of this value.
    if (text.slice(value.range[0], value.range[1]).trim().includes('\n'))
      throw new UsageError(`${place}: expected the value of ${name} on one line; is the next line indented?`);
    if (/(Password|Secret)$/.test(name) && value.type === 'PLAIN' && value.comment !== undefined)
      throw new UsageError(
        `${place}: ${name} is followed by a comment, which may be part of it; put it in quotes`,
      );
    const given = String(value.value);
    if (given === '') continue;
    if (SETTING_KINDS[name] === 'switch') settings[name] = switchOf(`${place}: ${name}`, given);
    else settings[name] = SETTING_KINDS[name] === 'path' ? resolve(dirname(path), given) : given;
  }
  return settings;
}
