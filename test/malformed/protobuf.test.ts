import { expect, test } from 'vitest';
import { protobufEncoding } from '../../src/formats/protobuf/encoding.js';
import { parseProto } from '../../src/formats/protobuf/schema.js';
import { encodedByGoogle, encodingOf, REPORT } from '../support/protobuf.js';
import { damagedBytes, damagedText, isPlainError, withstands } from './property.js';

test('a damaged message is rejected, or reads the same by path as whole', async ({ skip }) => {
  const paths =
    'vehicle_id ts position.latitude status battery readings.1 stops.2.delays.0 labels.k8s depot.name idle fuel towed.status'.split(
      ' ',
    );
  const encoding = encodingOf(REPORT);
  const whole = encoding.reader(['.']);
  const byPath = encoding.reader(paths);
  await withstands(damagedBytes(encodedByGoogle(REPORT, REPORT.texts, skip)), {
    share: 10,
    read: (bytes) => {
      const picked = byPath.values(bytes, 0, bytes.length);
      const values = whole.values(bytes, 0, bytes.length);
      return Array.isArray(values) ? { picked, record: values[0] } : values;
    },
    check: ({ picked, record }) =>
      expect(picked).toEqual(
        paths.map((path) => path.split('.').reduce((value, key) => value?.[key], record)),
      ),
  });
});

test.for(['stops.delays', 'stops', 'extra.a.b'])(
  'the items of %s lie within a damaged message',
  async (path, { skip }) => {
    const find = encodingOf(REPORT).itemFinder(path);
    await withstands(damagedBytes(encodedByGoogle(REPORT, REPORT.texts, skip)), {
      share: 3,
      read: (bytes) =>
        find(bytes, 0, bytes.length, (start, end) =>
          expect(start > 0 && start <= end && end <= bytes.length).toBe(true),
        ),
    });
  },
);

test('a damaged schema is refused with a cause, or can be read by', async () => {
  const older = `package p; message M { required int32 a = 1 [default = 5, (x) = { y: [1] }]; extensions 9 to max;
    optional group G = 2 { optional E e = 1; } enum E { A = 1; } } extend M { optional M m = 9; }`;
  const words = [
    'message ',
    'option ',
    'map<',
    'oneof ',
    'group ',
    'extend ',
    'constructor',
    '/*',
    '//',
    '=',
  ];
  await withstands(damagedText([REPORT.proto, older], words), {
    share: 3,
    read: (text) => parseProto(text, []),
    fails: isPlainError,
    check: ({ schema }) => {
      expect(JSON.parse(JSON.stringify(schema))).toEqual(schema);
      for (const name of Object.keys(schema.messages))
        expect(protobufEncoding(schema, name).reader(['.']).values(Buffer.alloc(0), 0, 0)).toHaveLength(1);
    },
    refused: [
      'message M {'.repeat(50_000),
      `package ${'a.'.repeat(50_000)}a;`,
      '"\\'.repeat(200_000),
      '/*a'.repeat(200_000) + '*/ [',
    ],
  });
});
