import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { GetObjectCommand, paginateListObjectsV2, PutObjectCommand } from '@aws-sdk/client-s3';
import { beforeEach, inject, onTestFinished, vi } from 'vitest';
import { NO_OBJECT_STORE } from '../../stack/object-store.js';
import { clientFor } from './start-object-store.js';

const variables = inject('s3');
const client = variables && clientFor(variables);
const Bucket = 'maps';
const keyOf = (address) => address.slice(`s3://${Bucket}/`.length);

/** Gives a test the server's address and keys, and no others. */
export function pointAtObjectStore({ skip }) {
  skip(!variables, NO_OBJECT_STORE);
  for (const name of Object.keys(process.env)) if (/^AWS_(?!SDK_JS)/.test(name)) vi.stubEnv(name, undefined);
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
}

export const useObjectStore = () => beforeEach(pointAtObjectStore);

export const newPrefix = () => `s3://${Bucket}/${crypto.randomUUID()}`;

export async function putObject(address, Body) {
  await client.send(new PutObjectCommand({ Bucket, Key: keyOf(address), Body }));
  return address;
}

export async function getObject(address) {
  const { Body, ContentType } = await client.send(new GetObjectCommand({ Bucket, Key: keyOf(address) }));
  return { bytes: await buffer(Body), type: ContentType };
}

export async function namesUnder(address) {
  const Prefix = `${keyOf(address)}/`;
  const names = [];
  for await (const page of paginateListObjectsV2({ client }, { Bucket, Prefix }))
    names.push(...(page.Contents ?? []).map(({ Key }) => Key.slice(Prefix.length)));
  return names.sort();
}

/**
 * Puts a proxy before the server, and returns the requests that pass it. `faultOf` may answer "throttle", "cut" for
 * half an answer, or "succeed" to report a refused condition as a success.
 */
export async function throughProxy(faultOf = () => undefined) {
  const { hostname, port } = new URL(variables.AWS_ENDPOINT_URL);
  const requests = [];
  async function forward(incoming, outgoing) {
    const { url: path, method, headers } = incoming;
    const body = await buffer(incoming);
    const seen = { method, path, range: headers.range, bytes: 0 };
    const fault = (seen.fault = await faultOf(seen, requests.push(seen)));
    if (fault === 'throttle') return void outgoing.writeHead(503).end('<Error><Code>SlowDown</Code></Error>');
    const [answer] = await once(request({ hostname, port, path, method, headers }).end(body), 'response');
    const bytes = await buffer(answer);
    seen.bytes = bytes.length;
    if (fault === 'succeed' && answer.statusCode === 412) return void outgoing.end();
    outgoing.writeHead(answer.statusCode, answer.headers);
    if (fault !== 'cut') outgoing.end(bytes);
    else if (bytes.length === 0) outgoing.destroy();
    else outgoing.write(bytes.subarray(0, bytes.length >> 1), () => outgoing.destroy());
  }
  const proxy = createServer((incoming, outgoing) =>
    forward(incoming, outgoing).catch(() => outgoing.destroy()),
  );
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => proxy.close().closeAllConnections());
  vi.stubEnv('AWS_ENDPOINT_URL_S3', `http://127.0.0.1:${proxy.address().port}`);
  return requests;
}

/** Throttles one request in five, and cuts another. */
export const unreliable = (_, count) => ['throttle', undefined, 'cut'][count % 5];
