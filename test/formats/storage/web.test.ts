import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { commandIn } from '../../support/command.js';
import { csvOf, exportedRows, fileWith, folderWith, open, randomPoints } from '../../support/helpers.js';
import { LAYER, serveLive } from '../../support/http.js';
import { expectSameCells, randomRows, rasterFolder } from '../../support/rasters.js';

const CSV = Buffer.from(csvOf(randomPoints(5000, 1)));

/** Serves one file. `faultOf` is given the number of a request, and may answer a status or "cut". */
async function serveFile(
  name,
  bytes,
  { hasRanges = true, etag = () => '"1"', faultOf = () => undefined, tls } = {},
) {
  const requests = [];
  function answer({ url, headers }, response) {
    const count = requests.push(url);
    const fault = url.startsWith(`/${name}`) && !url.includes('.msk') ? faultOf(count) : 404;
    if (typeof fault === 'number') return void response.writeHead(fault).end();
    const [first, last] = (hasRanges && headers.range?.match(/\d+/g).map(Number)) || [0, bytes.length - 1];
    const part = bytes.subarray(first, last + 1);
    response.writeHead(hasRanges ? 206 : 200, {
      'content-length': part.length,
      ...(etag(count) && { etag: etag(count) }),
      ...(hasRanges && { 'content-range': `bytes ${first}-${last}/${bytes.length}` }),
    });
    if (fault === 'cut') response.write(part.subarray(0, part.length >> 1), () => response.destroy());
    else response.end(part);
  }
  const server = tls ? createSecureServer(tls, answer) : createServer(answer);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}/${name}`, requests };
}

async function rowsFrom(file) {
  const tiletide = await open();
  await tiletide.build(LAYER, [file]);
  return exportedRows(tiletide, 'p');
}

test.for([true, false])('a download outlasts throttling and cuts (ranges: %s)', async (hasRanges) => {
  const { url } = await serveFile('p.csv', CSV, { hasRanges, faultOf: (count) => [429, 'cut'][count % 3] });
  expect(await rowsFrom(`${url}?signature=1`)).toEqual(await rowsFrom(fileWith('p.csv', CSV)));
});

test('a file that changes or is missing is an error, without the secrets of its URL', async () => {
  const { url } = await serveFile('p.csv', CSV, { etag: (count) => `"${count}"` });
  await expect(rowsFrom(url)).rejects.toThrow('changed while it was being read');
  await expect((await open()).import(`${url}/`, 'r')).rejects.toThrow('cannot be listed');
  const missing = url.replace('p.csv', 'other.csv');
  const { message } = await rowsFrom(`${missing.replace('//', '//me:secret@')}?token=secret`).catch(
    (error) => error,
  );
  expect([message.includes(missing), message.includes('404'), message.includes('secret')]).toEqual([
    true,
    true,
    false,
  ]);
});

test.for([true, false])('a GeoTIFF is imported (ranges: %s)', async (hasRanges, { skip }) => {
  const folder = rasterFolder(skip);
  const rows = randomRows(40, 30, 0.8, 1);
  const { url } = await serveFile('in.tif', readFileSync(folder.write('in.tif', rows)), { hasRanges });
  const tiletide = await open();
  await tiletide.import(url, 'r', { layout: 'native' });
  await tiletide.exportFiles('r', 'geotiff', folder.path('out.tif'));
  expectSameCells(folder.read('out.tif').cells, rows.flat(), 0);
});

test('HTTPS needs a certificate that is trusted', async () => {
  const folder = folderWith({ 'p.json': JSON.stringify(LAYER) });
  const making =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=test';
  execFileSync('openssl', [...making.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1'], {
    cwd: folder,
    stdio: 'pipe',
  });
  const tls = { key: readFileSync(join(folder, 'key')), cert: readFileSync(join(folder, 'cert')) };
  const { url } = await serveFile('p.csv', CSV, { tls });
  await expect(rowsFrom(url)).rejects.toThrow(/self.signed certificate/);
  vi.stubEnv('NODE_EXTRA_CA_CERTS', join(folder, 'cert'));
  expect(await commandIn(folder).ok('build', 'p.json', url)).toContain('5,000 accepted');
});

test('the server never fetches an address that a request names', async () => {
  const { url: file, requests } = await serveFile('p.csv', CSV);
  const { layer, url } = await serveLive();
  const answers = [
    await fetch(`${layer}/points`, { method: 'POST', body: file }),
    await fetch(`${layer}/points`, { method: 'POST', body: JSON.stringify(file) }),
    await fetch(`${layer}/summary`, { method: 'POST', body: JSON.stringify(file) }),
    await fetch(`${layer}/summary?by=${encodeURIComponent(file)}`),
    await fetch(`${url}/layers/${encodeURIComponent(file)}`),
  ];
  expect([answers.filter(({ status }) => status >= 500), requests]).toEqual([[], []]);
});
