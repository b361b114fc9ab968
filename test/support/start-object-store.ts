import { CreateBucketCommand, S3Client } from '@aws-sdk/client-s3';
import { NO_OBJECT_STORE, startObjectStore } from '../../stack/object-store.js';

export const clientFor = (variables) =>
  new S3Client({
    endpoint: variables.AWS_ENDPOINT_URL,
    region: variables.AWS_REGION,
    credentials: {
      accessKeyId: variables.AWS_ACCESS_KEY_ID,
      secretAccessKey: variables.AWS_SECRET_ACCESS_KEY,
    },
    forcePathStyle: true,
    requestChecksumCalculation: 'WHEN_REQUIRED',
    maxAttempts: 10,
  });

export default async function start({ provide }) {
  const server = await startObjectStore();
  if (!server && process.env.CI === 'true') throw new Error(`CI must run every test, but ${NO_OBJECT_STORE}`);
  if (server) await clientFor(server.variables).send(new CreateBucketCommand({ Bucket: 'maps' }));
  provide('s3', server?.variables ?? null);
  return server?.stop;
}
