import { listFiles, readFiles } from '../../formats/files/record-files.js';
import { cellsOf } from '../../formats/records/csv.js';
import type { Logger } from '../../support/logger.js';
import { Sample, SAMPLED_RECORDS } from './sample.js';

export async function sampleFiles(
  paths: readonly string[],
  columns: readonly string[] | undefined,
  logger: Logger,
): Promise<Sample> {
  const sample = new Sample();
  if (columns) sample.source = { columns: [...columns] };
  for await (const { records, csv } of readFiles(await listFiles(paths, logger), { columns }, logger)) {
    for (let index = 0; index < records.length; index++) {
      const cells = csv && cellsOf(records.record(index).toString(), csv);
      if (!csv) sample.addJson(records.record(index));
      else if (Array.isArray(cells)) sample.addRow(csv.columns, cells, csv.styles);
      if (sample.records === SAMPLED_RECORDS) return sample;
    }
  }
  return sample;
}
