import { expect, test } from 'vitest';
import { COARSE, expectLiveUpdate, useBrowser } from '../../support/browser.js';
import { commandIn } from '../../support/command.js';
import { folderWith } from '../../support/helpers.js';
import { LAYER } from '../../support/http.js';
import { clusterOptions, skipWithoutServers, unique } from '../../support/servers.js';

skipWithoutServers();
const openPage = useBrowser();

test('a posted point changes its tile in place, with worker and server as processes on Kafka and Cassandra', async () => {
  const name = unique('live');
  const command = commandIn(
    folderWith({ 'live.json': JSON.stringify({ ...LAYER, ...COARSE, name }) }),
    clusterOptions(),
  );
  await command.ok('add', 'live.json');
  const worker = command.start('run');
  const server = command.start('serve', '--port', '0');
  await expect.poll(() => server.output.stdout).toContain('Serving on');
  await expectLiveUpdate(openPage, /http\S+/.exec(server.output.stdout)[0], name);
  for (const { child, done } of [worker, server]) {
    child.kill('SIGTERM');
    expect(await done).toMatchObject({ status: 0 });
  }
});
