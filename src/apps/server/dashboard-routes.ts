import serveFiles from '@fastify/static';
import type { FastifyInstance } from 'fastify';
import { builtFile } from '../../support/built-files.js';
import { quote, UsageError } from '../../support/errors.js';
import { allowRevalidating } from './cache-control.js';

const FILES = builtFile('dashboard/');

export async function dashboardRoutes(
  app: FastifyInstance,
  { basemap, firstView }: { basemap?: string; firstView?: string },
): Promise<void> {
  // The content security policy lets the page contact only this server and the basemap.
  const outside = basemap === undefined ? '' : originOf(basemap);
  const policy = `default-src 'self'; img-src 'self' data: blob: ${outside}; connect-src 'self' ${outside}; worker-src blob:; base-uri 'none'`;
  app.addHook('onSend', (_request, reply, _payload, done) => {
    void reply.headers({ 'content-security-policy': policy, 'referrer-policy': 'strict-origin' });
    allowRevalidating(reply);
    done();
  });
  // The basemap's URL may hold a key, so this is guarded like the data.
  app.get('/settings.json', { schema: { hide: true } }, () => ({ basemap, firstView }));
  await app.register(async (files) => {
    files.addHook('onRoute', (route) => {
      route.config = { ...route.config, isOpen: true };
    });
    await files.register(serveFiles, {
      root: FILES,
      wildcard: false,
      preCompressed: true,
      globIgnore: ['**/*.gz'],
      cacheControl: false,
    });
  });
}

function originOf(template: string): string {
  const origin = /^https?:\/\/[\w.-]+(:\d+)?(?=\/)/.exec(template)?.[0];
  if (origin && ['{z}', '{x}', '{y}'].every((part) => template.includes(part))) return origin;
  throw new UsageError(
    `--basemap is ${quote(template)}; expected the http or https URL of raster tiles, with {z}, {x} and {y}`,
  );
}
