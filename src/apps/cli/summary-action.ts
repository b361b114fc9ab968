import { textCell } from '../../read/encode/value-cells.js';
import type { SummaryOptions } from '../../read/query/area-summary.js';
import type { Statistics } from '../../read/query/statistics.js';
import { UsageError } from '../../support/errors.js';
import type { Context } from './context.js';
import { print, printJson, ProgressLine } from './terminal.js';

const STATISTICS = ['count', 'sum', 'min', 'max', 'mean', 'stddev', 'total'] as const;

interface SummaryFlags extends SummaryOptions {
  zones?: string;
  by?: string;
  id?: string;
  layer?: string;
  crs?: string;
  json?: boolean;
}

const cellsOf = (statistics: Statistics): string =>
  STATISTICS.map((name) => statistics[name] ?? '').join(',');

export async function summary(
  { tiletide, signal }: Context,
  name: string,
  flags: SummaryFlags,
): Promise<void> {
  const { zones: file, by, id, layer, crs } = flags;
  const areas = by === undefined ? file !== undefined && { file, id, layer, crs } : { by };
  if (!areas) throw new UsageError('name the zones, with --zones FILE or --by LAYER');
  const progress = new ProgressLine('summing up', 'zones');
  const summaries = await tiletide.summary(name, areas, {
    ...flags,
    signal,
    onProgress: progress.onProgress,
  });
  if (flags.json) {
    printJson(summaries);
    return;
  }
  print(['zone', ...(flags.every === undefined ? [] : ['from', 'to']), ...STATISTICS].join(','));
  for (const { zone, series, ...whole } of summaries) {
    const rows = series?.map((step) => `${step.from},${step.to},${cellsOf(step)}`) ?? [cellsOf(whole)];
    for (const row of rows) print(`${textCell(zone)},${row}`);
  }
}
