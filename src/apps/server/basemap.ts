// Tells from `--basemap` what the dashboard shows under its layers, and serves that if it is a file.
import { open, readFile } from 'node:fs/promises';
import { basename, dirname, resolve } from 'node:path';
import serveFiles from '@fastify/static';
import type { FastifyInstance } from 'fastify';
import { messageOf, quote, UsageError } from '../../support/errors.js';

const PLACEHOLDERS = ['{z}', '{x}', '{y}'];
const PMTILES_SIGNATURE = 'PMTiles\x03';
/** A style may name tiles, fonts and icons on any host. */
const ANY_HOST = 'http: https:';
const EXPECTED =
  'expected the http or https URL of raster tiles, with {z}, {x} and {y}, or the URL or path of a MapLibre style or a PMTiles file';

export interface Basemap {
  kind: 'tiles' | 'style' | 'pmtiles';
  /** It is relative to the page if this server has the file. */
  url: string;
  /** The hosts that the page must be allowed to contact, as a content security policy spells them. */
  hosts: string;
}

function refusal(given: string, cause?: string): UsageError {
  return new UsageError(`--basemap is ${quote(given)}${cause ? `, ${cause}` : ''}; ${EXPECTED}`);
}

function remoteBasemap(url: string): Basemap {
  const origin = /^https?:\/\/[\w.-]+(:\d+)?(?=\/)/.exec(url)?.[0];
  if (!origin) throw refusal(url);
  if (PLACEHOLDERS.every((part) => url.includes(part))) return { kind: 'tiles', url, hosts: origin };
  if (url.includes('{')) throw refusal(url);
  return /\.pmtiles($|\?)/i.test(url)
    ? { kind: 'pmtiles', url, hosts: origin }
    : { kind: 'style', url, hosts: ANY_HOST };
}

async function isPmtiles(path: string): Promise<boolean> {
  const file = await open(path);
  try {
    const { buffer } = await file.read(Buffer.alloc(PMTILES_SIGNATURE.length));
    return buffer.toString('latin1') === PMTILES_SIGNATURE;
  } finally {
    await file.close();
  }
}

async function checkStyle(path: string): Promise<void> {
  if (!/\.json$/i.test(path))
    throw new Error('it is not of PMTiles version 3, and its name does not end in .json');
  const style = JSON.parse(new TextDecoder().decode(await readFile(path))) as {
    version?: unknown;
    layers?: unknown;
  } | null;
  if (style?.version !== 8 || !Array.isArray(style.layers))
    throw new Error('it has no "version": 8 and "layers"');
}

async function localBasemap(path: string): Promise<Basemap> {
  try {
    if (await isPmtiles(path)) return { kind: 'pmtiles', url: 'basemap.pmtiles', hosts: '' };
    await checkStyle(path);
    return { kind: 'style', url: 'basemap.json', hosts: ANY_HOST };
  } catch (error) {
    throw refusal(path, `which cannot be used: ${messageOf(error)}`);
  }
}

/** Throws if `given` is no basemap. A file gets a route, which answers requests for ranges too. */
export async function offerBasemap(app: FastifyInstance, given: string): Promise<Basemap> {
  if (/^\w+:\/\//.test(given)) return remoteBasemap(given);
  const basemap = await localBasemap(given);
  const path = resolve(given);
  await app.register(async (scope) => {
    await scope.register(serveFiles, {
      root: dirname(path),
      serve: false,
      cacheControl: false,
      dotfiles: 'allow',
    });
    scope.get(`/${basemap.url}`, { schema: { hide: true } }, (_request, reply) =>
      reply.sendFile(basename(path)),
    );
  });
  return basemap;
}
