import type { LayerStatus } from '../src/index.js';
import { tiletide } from './processes.js';
import { check, printTable, repeat, spread } from './report.js';
import type { Setting } from './setting.js';
import { newTopic } from './topics.js';
import { WORKLOADS } from './workloads.js';

export async function catchUp(setting: Setting): Promise<void> {
  const { options, services } = await setting.cluster();
  const rows: string[][] = [];
  for (const workload of WORKLOADS) {
    for (const format of ['avro', 'json'] as const) {
      const topic = await newTopic(services, workload, format);
      await topic.send(setting.points);
      const results = await repeat(setting.runs, async () => {
        const { name, file } = setting.layer({ source: { topic: topic.name, format } });
        const result = await tiletide(['run', file, '--until-caught-up'], options).finished;
        const status = JSON.parse(
          (await tiletide(['status', name, '--json'], options).finished).stdout,
        ) as LayerStatus;
        check('accepted', status.accepted, setting.points);
        return result;
      });
      rows.push([
        workload,
        format,
        spread(results.map(({ seconds }) => setting.points / seconds)),
        spread(results.map(({ peakMiB }) => peakMiB)),
      ]);
    }
  }
  printTable(
    'Catching up, from Kafka to Cassandra',
    ['Workload', 'Format', 'Points a second', 'Peak MiB'],
    rows,
  );
}
