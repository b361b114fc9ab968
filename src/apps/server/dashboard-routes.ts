import serveFiles from '@fastify/static';
import type { FastifyInstance } from 'fastify';
import { builtFile } from '../../support/built-files.js';
import { offerBasemap } from './basemap.js';
import { allowRevalidating } from './cache-control.js';

const FILES = builtFile('dashboard/');

export async function dashboardRoutes(
  app: FastifyInstance,
  options: { basemap?: string; firstView?: string },
): Promise<void> {
  const basemap = options.basemap === undefined ? undefined : await offerBasemap(app, options.basemap);
  // The content security policy lets the page contact only this server and the basemap.
  const outside = basemap?.hosts ?? '';
  const policy = `default-src 'self'; img-src 'self' data: blob: ${outside}; connect-src 'self' ${outside}; worker-src blob:; base-uri 'none'`;
  app.addHook('onSend', (_request, reply, _payload, done) => {
    void reply.headers({ 'content-security-policy': policy, 'referrer-policy': 'strict-origin' });
    allowRevalidating(reply);
    done();
  });
  // The basemap's URL may hold a key, so this is guarded like the data.
  app.get('/settings.json', { schema: { hide: true } }, () => ({
    basemap: basemap?.url,
    basemapKind: basemap?.kind,
    firstView: options.firstView,
  }));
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
