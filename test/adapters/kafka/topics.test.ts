import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';

test.each(['points', 'partials'])(
  "no default of a broker's can remove records from a new topic of %s",
  (kind) => {
    expect(parse(readFileSync('topics/topics.yaml', 'utf8'))[kind].config).toMatchObject({
      'cleanup.policy': 'delete',
      'retention.ms': -1,
      'retention.bytes': -1,
    });
  },
);
