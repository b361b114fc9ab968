import { Partitioners } from 'kafkajs';
import { expect, test } from 'vitest';
import { CAUGHT_UP, open } from '../../support/helpers.js';
import { clusterOptions, plainKafka, skipWithoutServers, withAdmin } from '../../support/servers.js';
import { HOUR, iso, START, TIMED } from './records.js';
import { describeStreamsWithTime } from './stream-cases.js';

skipWithoutServers();
describeStreamsWithTime(clusterOptions);

test.each(['CreateTime', 'LogAppendTime'])(
  "Kafka's timestamps of the type %s slice a layer",
  async (type) => {
    const options = clusterOptions();
    const topic = options.namespace;
    const configEntries = Object.entries({ 'message.timestamp.type': type, 'retention.ms': '-1' }).map(
      ([name, value]) => ({ name, value }),
    );
    await withAdmin((admin) => admin.createTopics({ topics: [{ topic, configEntries }] }));
    const producer = plainKafka().producer({ createPartitioner: Partitioners.DefaultPartitioner });
    await producer.connect();
    const messages = [5, 0, 5, 9].map((hour) => ({
      value: '{"x": 0, "y": 0}',
      timestamp: String(START + hour * HOUR),
    }));
    await producer.send({ topic, messages });
    await producer.disconnect();
    const tiletide = await open(options);
    await tiletide.run([{ ...TIMED, source: { topic }, time: { slice: '1h' } }], CAUGHT_UP);
    const counts = [];
    for (const time of [iso(START), iso(START + 5 * HOUR), 'last:1h'])
      counts.push((await tiletide.tile('p', { z: 0, x: 0, y: 0 }, { time })).bins.at(0)?.[2] ?? 0);
    expect(counts).toEqual(type === 'CreateTime' ? [1, 2, 0] : [0, 0, 4]);
  },
);
