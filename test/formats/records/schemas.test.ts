// Layers on Avro whose schemas are odd, deleted or unknown, behind a registry that answers as Confluent's does.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { ConfluentRegistry } from '../../../src/adapters/registry/confluent-registry.js';
import { connect } from '../../../src/apps/library/connect.js';
import { RegistryFraming } from '../../../src/formats/framing/registry-framing.js';
import { NEWEST } from '../../../src/formats/records/reading-rules.js';
import { schemaIdIn } from '../../../src/formats/records/schema-registry.js';
import { commandIn } from '../../support/command.js';
import { CAUGHT_UP, folderWith, open, silent } from '../../support/helpers.js';

const LAYER = { name: 'p', source: { format: 'avro' }, x: 'at.x', y: 'at.y', levels: 0 };
const record = (name, fields, rest) => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([field, type]) => ({ name: field, type })),
  ...rest,
});
const PLACE = record('Place', { x: 'int', y: 'int' });
const reference = (name, version, subject = name) => ({ name, subject, version });
/** The ints 10 and 20. */
const POINT = [20, 40];

/** `subjects` has entries such as `Place/1`. The account may not list them. */
async function rig(schemas, subjects = {}, layer = LAYER) {
  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://127.0.0.1');
    const answer = (status, body) =>
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
    const send = ({ schema, references }) =>
      answer(200, { schema: typeof schema === 'string' ? schema : JSON.stringify(schema), references });
    const [, id] = /^\/schemas\/(?:ids\/(?=\d+$)|guids\/(?=.*-))(.+)$/.exec(pathname) ?? [];
    const [, subject, version] = /^\/subjects\/(.+)\/versions\/(\d+)$/.exec(pathname) ?? [];
    const found = id ? schemas[id] : subjects[`${subject}/${version}`];
    if (found && (!found.isDeleted || searchParams.get('deleted') === 'true')) return send(found);
    if (id ?? subject) return answer(404, { error_code: id ? 40403 : 40402, message: 'not found' });
    return pathname === '/subjects' ? answer(403, { error_code: 40301 }) : answer(404, { error_code: 404 });
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  const options = { data: folderWith(), registry: `http://127.0.0.1:${server.address().port}` };
  const tiletide = await open(options);
  const { log, store } = await connect({ ...options, logger: silent });
  onTestFinished(() => Promise.all([log.close(), store.close()]));
  const { generation } = await tiletide.add(layer);
  return {
    options,
    tiletide,
    async run(...messages) {
      await log.append(
        'p',
        0,
        messages.map(([id, ...body]) => ({ value: Buffer.from([0, 0, 0, 0, id, ...body]) })),
      );
      await tiletide.run(['p'], CAUGHT_UP);
      return tiletide.status('p');
    },
    async freezeFirstRules() {
      const key = { owner: generation, name: 'generation' };
      const stored = JSON.parse((await store.readDocument(key)).text);
      delete stored.value.rules;
      await store.putDocument(key, { version: 2, text: JSON.stringify(stored) });
    },
  };
}

const WITH_REFERENCE = { 1: { schema: record('R', { at: 'Place' }), references: [reference('Place', 1)] } };

test('a reference that is soft-deleted is read', async () => {
  const { run } = await rig(WITH_REFERENCE, { 'Place/1': { schema: PLACE, isDeleted: true } });
  expect(await run([1, ...POINT])).toMatchObject({ accepted: 1, rejected: 0 });
});

test('a generation from before that goes on rejecting such records until it is rebuilt', async () => {
  const { tiletide, run, freezeFirstRules } = await rig(WITH_REFERENCE, {
    'Place/1': { schema: PLACE, isDeleted: true },
  });
  await freezeFirstRules();
  expect(await run([1, ...POINT])).toMatchObject({ accepted: 0, rejectedByReason: { 'unknown-schema': 1 } });
  expect(await tiletide.verify('p')).toMatchObject({ ok: true });
  expect(await tiletide.rebuild('p')).toMatchObject({ accepted: 1, rejected: 0 });
});

test('a reference that the registry has lost stops the layer until it is restored, and rejects nothing', async () => {
  const subjects = {};
  const { tiletide, run } = await rig(WITH_REFERENCE, subjects);
  const problem = expect.stringMatching(
    /schema 1 refers to version 1 of the subject "Place", which .* does not have/,
  );
  await expect(run([1, ...POINT])).rejects.toMatchObject({ message: problem });
  expect(await tiletide.status('p')).toMatchObject({
    state: 'stopped',
    problem,
    needsRebuild: false,
    rejected: 0,
  });
  subjects['Place/1'] = { schema: PLACE };
  expect(await run()).toMatchObject({ accepted: 1, problem: null });
});

test.each([
  [
    'a hyphen and a leading digit in a namespace',
    record('R', { at: PLACE }, { namespace: 'shop-db.2024.stops' }),
    POINT,
  ],
  [
    'names beyond ASCII',
    record('Straße', { größe: { type: 'enum', name: '種類', symbols: ['電車'] }, at: PLACE }),
    [0, ...POINT],
  ],
  [
    'a default of the wrong type',
    { ...record('R', {}), fields: [{ name: 'at', type: PLACE, default: 7 }] },
    POINT,
  ],
  ['a type that is used before it is defined', record('R', { at: 'Place', other: PLACE }), [...POINT, 0, 0]],
  [
    'a type that is defined twice alike',
    record('R', { other: PLACE, at: { ...PLACE, doc: 'again' } }),
    [0, 0, ...POINT],
  ],
  [
    'a type without a namespace, named within one',
    record('R', { other: { ...PLACE, namespace: '' }, at: 'Place' }, { namespace: 'a' }),
    [0, 0, ...POINT],
  ],
])('a schema with %s is read, under the first rules too', async (_, schema, body) => {
  const { tiletide, run, freezeFirstRules } = await rig({ 1: { schema } });
  await freezeFirstRules();
  expect(await run([1, ...body])).toMatchObject({ accepted: 1, rejected: 0 });
  expect((await tiletide.tile('p', { z: 0, x: 0, y: 0 })).bins).toEqual([[135, 113, 1]]);
});

test('of two versions of one reference, the first counts', async () => {
  const { run } = await rig(
    {
      1: {
        schema: record('R', { at: 'Place', trip: 'Trip' }),
        references: [reference('Place', 2), reference('Trip', 1)],
      },
    },
    {
      'Place/1': { schema: record('Place', { x: 'int' }) },
      'Place/2': { schema: PLACE },
      'Trip/1': { schema: record('Trip', { from: 'Place' }), references: [reference('Place', 1)] },
    },
  );
  expect(await run([1, ...POINT, 0, 0])).toMatchObject({ accepted: 1, rejected: 0 });
});

test.each([
  ['{"type":', /JSON/],
  [record('R', { at: 'Nowhere' }), /no type named "Nowhere"/],
  [record('R', { at: PLACE, other: record('Place', { x: 'double' }) }), /defines "Place" twice/],
  [{ type: 'record', name: 'R' }, /a record has no fields/],
  [`${'['.repeat(5000)}${']'.repeat(5000)}`, /nests deeper than 200/],
])('a record whose schema is none is rejected between good ones: %#', async (schema, detail) => {
  const { tiletide, run } = await rig({ 1: { schema: record('R', { at: PLACE }) }, 2: { schema } });
  expect(await run([1, ...POINT], [2, ...POINT], [1, ...POINT])).toMatchObject({ accepted: 2, rejected: 1 });
  expect(await tiletide.rejects('p')).toMatchObject([
    { reason: 'undecodable', offset: 1, detail: expect.stringMatching(detail) },
  ]);
});

test('an unknown id is known by its error code, and a wrong path is not taken for one', async () => {
  const { options, run } = await rig({});
  expect(await run([9, ...POINT])).toMatchObject({ rejectedByReason: { 'unknown-schema': 1 } });
  const { findings } = await (await open({ ...options, registry: `${options.registry}/wrong` })).doctor();
  expect(findings).toContainEqual(
    expect.objectContaining({
      service: 'registry',
      level: 'problem',
      message: expect.stringMatching(/check the path of the URL/),
    }),
  );
});

test('the status says what a worker is waiting for', async () => {
  const { options, tiletide } = await rig({});
  const { log } = await connect({ ...options, logger: silent });
  await log.append('p', 0, [{ value: Buffer.from([0, 0, 0, 0, 1, ...POINT]) }]).finally(() => log.close());
  const worker = commandIn(folderWith(), { ...options, registry: `${options.registry}/wrong` }).start(
    'run',
    'p',
  );
  await expect
    .poll(() => tiletide.status('p'))
    .toMatchObject({
      lag: 1,
      rejected: 0,
      problem: null,
      outage: expect.stringMatching(/check the path of the URL/),
    });
  expect(worker.output.stderr).toContain('waiting to try again');
});

test("a schema's GUID in a header is asked for, and that of an unknown one rejects its record", async () => {
  const guid = '00112233-4455-6677-8899-aabbccddeeff';
  const { options } = await rig({ [guid]: { schema: record('R', { at: PLACE }) } });
  const framing = new RegistryFraming(new ConfluentRegistry({ url: options.registry }), NEWEST, 'avro');
  const [known, unknown] = [guid.replaceAll('-', ''), '0'.repeat(32)].map((hex) =>
    Buffer.from(`01${hex}`, 'hex'),
  );
  const payload = Buffer.from(POINT);
  await framing.fetchSchemas(
    [known, unknown].map((header) => schemaIdIn(payload, 0, 2, header)),
    new Set(),
  );
  expect(framing.open(payload, 0, 2, known).reader(['at.y']).values(payload, framing.start, 2)).toEqual([20]);
  expect(framing.open(payload, 0, 2, unknown)).toMatchObject({ reason: 'unknown-schema' });
});

test('a generation of the first rules goes on rejecting framed JSON, and so verifies, until it is rebuilt', async () => {
  const { tiletide, run, freezeFirstRules } = await rig({}, {}, { ...LAYER, source: {} });
  await freezeFirstRules();
  expect(await run([1, ...Buffer.from('{"at":{"x":1,"y":2}}')])).toMatchObject({ accepted: 0, rejected: 1 });
  expect(await tiletide.verify('p')).toMatchObject({ ok: true });
  expect(await tiletide.rebuild('p')).toMatchObject({ accepted: 1, rejected: 0 });
});
