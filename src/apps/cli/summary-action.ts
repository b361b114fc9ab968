import { dimensionCell, freeColumn, textCell } from '../../read/encode/value-cells.js';
import type { SummaryOptions } from '../../read/query/area-summary.js';
import type { SplitStatistics, Statistics } from '../../read/query/statistics.js';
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

/** Split statistics have a row for each value with records, and none for the whole. */
function rowsOf(statistics: SplitStatistics): string[] {
  return (
    statistics.groups?.map((group) => `${dimensionCell(group.value)},${group.records},${cellsOf(group)}`) ?? [
      cellsOf(statistics),
    ]
  );
}

function headerOf({ every, groupBy }: SummaryFlags): string {
  const first = ['zone', ...(every === undefined ? [] : ['from', 'to'])];
  const last = ['records', ...STATISTICS];
  const rest =
    groupBy === undefined ? STATISTICS : [freeColumn(groupBy, 'dimension', [...first, ...last]), ...last];
  return [...first, ...rest].map(textCell).join(',');
}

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
  print(headerOf(flags));
  for (const { zone, series, ...whole } of summaries) {
    const rows =
      series?.flatMap((step) => rowsOf(step).map((row) => `${step.from},${step.to},${row}`)) ?? rowsOf(whole);
    for (const row of rows) print(`${textCell(zone)},${row}`);
  }
}
