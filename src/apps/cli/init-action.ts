import { writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { DraftOptions } from '../../commands/init/draft-layer.js';
import type { DraftTrial } from '../../commands/init/try-draft.js';
import { fileError } from '../../formats/files/byte-source.js';
import { counted, formatCount } from '../../support/counts.js';
import { quote, UsageError } from '../../support/errors.js';
import type { Context } from './context.js';
import { print, terminal } from './terminal.js';

/** Quotes an argument where necessary, for a command that the user may paste into a shell. */
function shellWord(text: string): string {
  return /^[\w./:@-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

function reportTrial({ accepted, filtered, rejected, firstReject, extent, nearestCity }: DraftTrial): void {
  const tried = counted(accepted + filtered + rejected, 'record');
  terminal.info(
    `Tried on ${tried}: ${formatCount(accepted)} accepted, ${formatCount(filtered)} filtered, ${formatCount(rejected)} rejected.`,
  );
  if (firstReject) terminal.warn(`the first reject is ${firstReject.reason}: ${firstReject.detail}`);
  if (!extent) return;
  const [minX, minY, maxX, maxY] = extent.map((bound) => Number(bound.toPrecision(7)));
  const [x, y] = nearestCity ? ['longitude', 'latitude'] : ['x', 'y'];
  terminal.info(`The extent is ${x} ${minX} to ${maxX}, and ${y} ${minY} to ${maxY}.`);
  if (!nearestCity) return;
  const { name, country, kilometres } = nearestCity;
  terminal.info(
    `The nearest large city is ${name} (${country}), ${formatCount(kilometres)} km from the most central point.`,
  );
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
  // Standard output may be saved anywhere, so its paths are absolute.
  const folder = out === '-' ? undefined : dirname(out ?? '.');
  const source = topic === undefined ? { files } : { topic };
  const { name, text, trial } = await tiletide.init(source, { ...options, folder });
  const path = out ?? `${name}.yaml`;
  if (path === '-') {
    print(text.trimEnd());
    if (trial) reportTrial(trial);
    return;
  }
  await writeFile(path, text, { flag: 'wx' }).catch((error: unknown) => {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw fileError(path, error);
    throw new UsageError(`${path} exists already; delete it, or name another file with --out`);
  });
  print(`${name}: drafted in ${path}`);
  if (trial) reportTrial(trial);
  // A user who ran this through npx may not have tiletide on their PATH.
  const program = process.env.npm_command === 'exec' ? 'npx tiletide' : 'tiletide';
  const next =
    topic === undefined
      ? `${program} build ${[path, ...files].map(shellWord).join(' ')} && ${program} serve`
      : `${program} run ${shellWord(path)} --port 8080`;
  terminal.info(`Check it, and then${topic === undefined ? '' : ', with the same servers'}: ${next}`);
}
