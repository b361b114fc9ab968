import { writeFile } from 'node:fs/promises';
import type { DraftOptions } from '../../commands/init/draft-layer.js';
import { fileError } from '../../formats/files/byte-source.js';
import { quote, UsageError } from '../../support/errors.js';
import type { Context } from './context.js';
import { print, terminal } from './terminal.js';

/** Quotes an argument where necessary, for a command that the user may paste into a shell. */
function shellWord(text: string): string {
  return /^[\w./:@-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

export async function init(
  { tiletide }: Context,
  files: string[],
  { topic, out, ...options }: DraftOptions & { topic?: string; out?: string },
): Promise<void> {
  if ((topic === undefined) === (files.length === 0))
    throw new UsageError('name either files to sample, or a --topic');
  if (out !== undefined && out !== '-' && !/\.ya?ml$/i.test(out))
    throw new UsageError(`--out is ${quote(out)}; expected a path that ends in .yaml, or -`);
  const { name, text } = await tiletide.init(topic === undefined ? { files } : { topic }, options);
  const path = out ?? `${name}.yaml`;
  if (path === '-') {
    print(text.trimEnd());
    return;
  }
  await writeFile(path, text, { flag: 'wx' }).catch((error: unknown) => {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw fileError(path, error);
    throw new UsageError(`${path} exists already; delete it, or name another file with --out`);
  });
  print(`${name}: drafted in ${path}`);
  // A user who ran this through npx may not have tiletide on their PATH.
  const program = process.env.npm_command === 'exec' ? 'npx tiletide' : 'tiletide';
  const next =
    topic === undefined
      ? `${program} build ${[path, ...files].map(shellWord).join(' ')} && ${program} serve`
      : `${program} run ${shellWord(path)} --port 8080`;
  terminal.info(`Check it, and then${topic === undefined ? '' : ', with the same servers'}: ${next}`);
}
