import { get } from 'node:http';
import { PNG } from 'pngjs';
import { expect, onTestFinished } from 'vitest';
import { csvOf, fileWith, open, runInBackground } from './helpers.js';

export const LAYER = { name: 'p', x: 'x', y: 'y', levels: '0-3' };

export const bytesOf = async (response) => Buffer.from(await (await response).arrayBuffer());
export const jsonOf = async (url) => (await fetch(url)).json();

export async function pictureOf(url) {
  const { width, height, data } = PNG.sync.read(await bytesOf(fetch(url)));
  return {
    width,
    height,
    data,
    at: (x, y) => data.toString('hex', 4 * (y * width + x), 4 * (y * width + x + 1)),
  };
}

export async function post(url, points) {
  const response = await fetch(url, {
    method: 'POST',
    body: points.map((point) => JSON.stringify(point)).join('\n'),
  });
  expect(await response.json()).toEqual({ published: points.length });
}

/** A server with one layer, built from points. */
export async function serveBuilt(points, layer = {}, options = {}) {
  const tiletide = await open();
  await tiletide.build({ ...LAYER, ...layer }, [fileWith('p.csv', csvOf(points))]);
  const { url } = await tiletide.serve({ port: 0, ...options });
  return { tiletide, url, tiles: `${url}/layers/p/tiles` };
}

/** A server with one layer, built from records with any fields. */
export async function serveRecords(records, layer = {}) {
  const tiletide = await open();
  await tiletide.build({ ...LAYER, ...layer }, [fileWith('p.json', JSON.stringify(records))]);
  return { tiletide, ...(await tiletide.serve({ port: 0 })) };
}

/** A server and a worker with one streaming layer. `add` returns once its points are in the metadata. */
export async function serveLive(layer = {}, connection = {}) {
  const tiletide = await open(connection);
  const { name } = await tiletide.add({ ...LAYER, ...layer });
  runInBackground(tiletide, [name]);
  const server = await tiletide.serve({ port: 0 });
  const { url } = server;
  let total = 0;
  async function add(points) {
    await tiletide.publish(name, points);
    total += points.length;
    await expect.poll(async () => (await tiletide.status(name)).accepted).toBe(total);
  }
  return { tiletide, server, url, add, layer: `${url}/layers/${name}`, tiles: `${url}/layers/${name}/tiles` };
}

/** Collects server-sent events, parsed by the standard's rules. Returns once the metadata has come. */
export async function listen(url, headers = {}) {
  const events = [];
  const client = {
    events,
    lastId: undefined,
    named: (name) => events.filter(({ event }) => event === name).map(({ data }) => data),
  };
  const request = get(url, { headers }, (response) => {
    let text = '';
    response.setEncoding('utf8').on('error', () => {});
    response.on('data', (piece) => {
      const messages = (text + piece).split('\n\n');
      text = messages.pop();
      for (const message of messages) {
        const fields = Object.fromEntries(
          message.split('\n').map((line) => /^(\w*):? ?([^]*)$/.exec(line).slice(1)),
        );
        client.lastId = fields.id ?? client.lastId;
        if (fields.data) events.push({ event: fields.event, id: fields.id, data: JSON.parse(fields.data) });
      }
    });
  }).on('error', () => {});
  client.close = () => request.destroy();
  client.tiles = () =>
    [...new Set(client.named('tile-changed').map(({ z, x, y }) => `${z}/${x}/${y}`))].sort();
  onTestFinished(client.close);
  await expect.poll(() => client.named('metadata-changed').length).toBeGreaterThan(0);
  return client;
}

/** Each sample of /metrics, by its name without the prefix and with its labels. */
export async function metricsOf(url, query = '') {
  const text = await (await fetch(`${url}/metrics${query}`)).text();
  return Object.fromEntries(
    [...text.matchAll(/^tiletide_(\S+) (\S+)$/gm)].map(([, name, value]) => [name, Number(value)]),
  );
}
