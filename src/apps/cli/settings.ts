import type { ConnectOptions } from '../library/connect-options.js';
import { SETTING_KINDS, SETTING_NAMES, type Settings, switchOf } from './setting-kinds.js';

/** Flags win over the environment, and that over the file. An empty value counts as not set. */
export async function gatherSettings({ config, ...flags }: Record<string, string>): Promise<ConnectOptions> {
  const given = Object.entries(flags).filter(([name, value]) => name in SETTING_KINDS && value !== '');
  const filed = config ? await (await import('./settings-file.js')).readSettingsFile(config) : {};
  return { ...filed, ...fromEnvironment(), ...Object.fromEntries(given) } as ConnectOptions;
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
