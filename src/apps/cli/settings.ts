import { UsageError } from '../../support/errors.js';
import type { ConnectOptions } from '../library/connect-options.js';
import { SETTING_KINDS, SETTING_NAMES, type Settings, switchOf } from './setting-kinds.js';

/** Flags win over the environment, and that over the file. An empty value counts as not set. */
export async function gatherSettings({ config, ...flags }: Record<string, string>): Promise<ConnectOptions> {
  const given = Object.entries(flags).filter(([name, value]) => name in SETTING_KINDS && value !== '');
  const filed = config ? await (await import('./settings-file.js')).readSettingsFile(config) : {};
  return { ...filed, ...fromEnvironment(), ...Object.fromEntries(given) } as ConnectOptions;
}

/** Reads the flags such as `--to-s3`, if there are any. The environment is the source's, and plays no part. */
export async function targetSettings(flags: Record<string, string>): Promise<ConnectOptions | undefined> {
  const given = Object.entries(flags).map(([flag, value]) => [flag.slice('to'.length).toLowerCase(), value]);
  if (given.length === 0) return undefined;
  const { config, ...own } = Object.fromEntries(given) as Partial<Record<string, string>>;
  if (Object.keys(own).length > 1) throw new UsageError('name one store to copy into');
  const filed =
    config === undefined ? {} : await (await import('./settings-file.js')).readSettingsFile(config);
  return { ...filed, ...own } as ConnectOptions;
}

function fromEnvironment(): Settings {
  const settings: Settings = {};
  for (const name of SETTING_NAMES) {
    const variable = `TILETIDE_${name.replace(/[A-Z]/g, '_$&').toUpperCase()}`;
    const text = process.env[variable];
    if (text) settings[name] = SETTING_KINDS[name] === 'switch' ? switchOf(variable, text) : text;
  }
  return settings;
}
