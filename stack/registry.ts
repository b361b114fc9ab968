import { join } from 'node:path';
import { unpackArchive } from './jars.js';
import type { JavaServer } from './java-process.js';

export const APICURIO_VERSION = '2.3.1.Final';

/** Where Apicurio answers the Confluent API. */
export const CONFLUENT_API_PATH = '/apis/ccompat/v6';

/** Prepares an Apicurio registry, which holds its schemas in memory. */
export async function prepareRegistry(folder: string, port: number): Promise<JavaServer> {
  const app = await unpackArchive(`io.apicurio:apicurio-registry-app:${APICURIO_VERSION}:tar.gz:all`);
  return {
    folder,
    args: [
      '-Xmx384m',
      '-Dquarkus.http.host=127.0.0.1',
      `-Dquarkus.http.port=${port}`,
      ...['-jar', join(app, `apicurio-registry-app-${APICURIO_VERSION}-runner.jar`)],
    ],
    ready: /Listening on: /,
  };
}
