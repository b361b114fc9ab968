import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { loadProtoFile, parseProto } from '../../../src/formats/protobuf/schema.js';
import { fileWith, folderWith } from '../../support/helpers.js';

const proto3 = (text) => `syntax = "proto3";\n${text}`;
const schemaOf = (text, imports = []) => parseProto(proto3(text), imports).schema;

test('keeps the form in which schemas are stored', () => {
  const text = `package p; enum E { option allow_alias = true; A = 0; B = 0; C = -1; }
    message M { map<string, E> m = 3; repeated M all = 2; oneof o { bool b = 4; } optional int32 i = 5; string s = 1 [json_name = "S"]; }`;
  expect(schemaOf(text)).toStrictEqual({
    messages: {
      'p.M': [
        { name: 's', number: 1, type: 'string', default: '', jsonName: 'S' },
        { name: 'all', number: 2, type: 'p.M', repeated: true },
        { name: 'm', number: 3, type: 'p.E', key: 'string', default: 'A' },
        { name: 'b', number: 4, type: 'bool', oneof: 'o' },
        { name: 'i', number: 5, type: 'int32' },
      ],
    },
    enums: { 'p.E': { 0: 'A', '-1': 'C' } },
  });
});

test('does not depend on comments, order, options or the imports that define them', () => {
  const adorned = `import "validate/validate.proto"; import "google/protobuf/descriptor.proto"; // It's "odd
    option (file).deep = { [ext.name]: < a: 1 >, none: [], list: [{ url: "http://x;]" }, {}] };;
    extend google.protobuf.FieldOptions { optional string unit = 50000; }
    message B { /* } */ option (x) = -inf; reserved 2, 5 to max; };
    message A { B option = 2 [(validate.rules).message.required = true, (unit) = 'm']; int32 a = 1 [json_name = "a"];; }
    service S { rpc Get(A) returns (B) { option (http) = { get: "/v1/{a}" }; } }`;
  expect(JSON.stringify(schemaOf(adorned))).toBe(
    JSON.stringify(schemaOf('message A { int32 a = 1; B option = 2; } message B {}')),
  );
});

test('resolves a name from the innermost scope, and through imports', () => {
  const imports = [{ name: 'b.proto', text: proto3('package a.b; message T {} message U {}') }];
  const text = `package a.c; import "b.proto"; import "google/protobuf/descriptor.proto"; message T {}
    message M { message T {} T x = 1; .a.c.T y = 2; b.T z = 3; google.protobuf.FileDescriptorSet set = 4; }`;
  const { messages } = schemaOf(text, imports);
  expect(messages['a.c.M'].map(({ type }) => type)).toEqual([
    'a.c.M.T',
    'a.c.T',
    'a.b.T',
    'google.protobuf.FileDescriptorSet',
  ]);
  expect(messages).not.toHaveProperty(['a.b.U']);
});

test('counts the messages that the text spells out', () => {
  const withMap = (map) =>
    parseProto(proto3(`package p; enum E { A = 0; } message Z {} message M { ${map} message In {} }`), []);
  const short = withMap('map<string, int32> tags = 1;');
  const spelt = withMap(
    'repeated .p.M.TagsEntry tags = 1; message TagsEntry { option map_entry = true; string key = 1; int32 value = 2; }',
  );
  expect([[0], [1], [1, 0], [1, 1], [2], []].map(short.messageAt)).toEqual([
    'p.Z',
    'p.M',
    'p.M.In',
    undefined,
    undefined,
    undefined,
  ]);
  expect(spelt.messageAt([1, 1])).toBe('p.M.In');
  expect(spelt.schema).toEqual(short.schema);
});

test.each([
  [
    'import "x.proto"; message M { X x = 1; }',
    'the type X of M.x is not defined; these imports were not found: "x.proto"',
  ],
  ['/*\n*/ message M {\n int32 = 1; }', 'line 4'],
  ['message M { int32 a = 1;', 'it ends in the middle of a definition'],
  ['message M { int32 a = 1 [(x) = 1; }', 'does not end'],
  ['message M { int32 a = 1; int32 b = 1; }', 'duplicate id 1'],
])('refuses %s', (text, cause) => {
  expect(() => schemaOf(text)).toThrow(cause);
});

test('loads imports from the folders above, and keeps only what the message uses', async () => {
  const folder = folderWith();
  const files = {
    'acme/v1/trip.proto':
      'package acme; import "acme/geo.proto"; import "kind.proto"; message Trip { Point at = 1; Trip next = 2; Kind kind = 3; }',
    'acme/v1/kind.proto': 'package acme; import "acme/geo.proto"; enum Kind { VAN = 0; }',
    'acme/geo.proto': 'package acme; message Point {} message Unused {}',
  };
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), `\ufeff${proto3(text).replaceAll('\n', '\r\n')}`);
  }
  const path = join(folder, 'acme/v1/trip.proto');
  for (const name of [undefined, 'Trip', 'acme.Trip', '.acme.Trip']) {
    const { schema, message } = await loadProtoFile(path, name);
    expect([message, Object.keys(schema.messages)]).toEqual(['acme.Trip', ['acme.Point', 'acme.Trip']]);
  }
  expect((await loadProtoFile(path, 'Point')).message).toBe('acme.Point');
});

test('lists the choices when the name is wrong or needed', async () => {
  const path = fileWith('two.proto', proto3('message A { message In {} } message B { message In {} }'));
  await expect(loadProtoFile(path, undefined)).rejects.toThrow(
    `${path}: the message to read must be named; the choices are A, B`,
  );
  await expect(loadProtoFile(path, 'In')).rejects.toThrow(
    'several messages are named "In"; the choices are A.In, B.In',
  );
  await expect(loadProtoFile(path, 'C')).rejects.toThrow(
    'no message is named "C"; the choices are A.In, A, B.In, B',
  );
  await expect(loadProtoFile(`${path}x`, 'A')).rejects.toThrow('no such file');
});
