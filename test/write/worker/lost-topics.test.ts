import { expect, onTestFinished, test, vi } from 'vitest';
import { SqliteLog } from '../../../src/adapters/sqlite/sqlite-log.js';
import { CAUGHT_UP, folderWith, open } from '../../support/helpers.js';
import { describeLostTopics } from './lost-topics.js';

describeLostTopics(() => ({ data: folderWith() }));

test.each(['topicId', 'offsets', 'append'])(
  'a layer goes on if the topic of events is deleted again and again, just before %s is asked of it',
  async (method) => {
    const original = SqliteLog.prototype[method];
    let deletions = 0;
    const spy = vi.spyOn(SqliteLog.prototype, method).mockImplementation(async function (topic, ...rest) {
      if (topic === 'tiletide.tile-changed' && deletions < 6) {
        deletions++;
        await this.deleteTopic(topic);
      }
      return original.call(this, topic, ...rest);
    });
    onTestFinished(() => spy.mockRestore());
    const tiletide = await open();
    await tiletide.publish('p', [{ x: 1, y: 1 }]);
    await tiletide.run([{ name: 'p', x: 'x', y: 'y', levels: 0 }], CAUGHT_UP);
    expect(await tiletide.status('p')).toMatchObject({
      accepted: 1,
      problem: null,
      levels: { 0: { max: 1 } },
    });
    expect(deletions).toBe(6);
  },
);
