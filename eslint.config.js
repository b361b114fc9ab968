import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';
import imports from './scripts/import-rules.js';

// A folder of src/ imports only from those after it, so no two can come to depend on each other. A wing with an
// empty list has no order within it.
const LAYOUT = {
  wings: {
    apps: ['cli', 'dashboard', 'live', 'library', 'server'],
    adapters: [],
    commands: ['init', 'admin', 'replay', 'build', 'import', 'publish', 'export', 'aperture'],
    read: ['encode', 'derive', 'query', 'render'],
    write: ['worker', 'tracker', 'metadata', 'merger', 'binner', 'binning'],
    model: ['ids', 'state', 'topics', 'catalog', 'ports', 'layer', 'modules'],
    formats: [
      'geotiff',
      'inputs',
      'shapes',
      'framing',
      'protobuf',
      'files',
      'parquet',
      'points',
      'records',
      'expression',
      'fields',
      'storage',
    ],
    core: [
      'zones',
      'tile',
      'terrain',
      'surface',
      'raster',
      'aggregate',
      'geometry',
      'crs',
      'time',
      'pyramid',
    ],
    support: [],
  },
  // These meet only in the store and the topics.
  apart: ['read', 'write'],
  clients: {
    kafkajs: 'adapters/kafka',
    'cassandra-driver': 'adapters/cassandra',
    '@aws-sdk/client-s3': 'formats/storage',
    'better-sqlite3': 'adapters/sqlite',
    '@kafkajs/confluent-schema-registry': 'adapters/registry',
  },
};

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['examples/**', 'test/apps/dashboard/**'], languageOptions: { globals: globals.browser } },
  { files: ['test/**/*.ts', '*.ts'], extends: [typescript.configs.recommended] },
  {
    files: ['{src,stack,bench,scripts}/**/*.ts'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      'no-restricted-syntax': [
        'error',
        {
          selector:
            "VariableDeclarator[id.type='ArrayPattern'][init.type='ArrayExpression']:not(:has(SpreadElement))",
          message: 'Declare one thing on a line.',
        },
      ],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
  {
    files: ['src/**/*.ts'],
    plugins: { imports },
    rules: { 'imports/order': ['error', LAYOUT], 'imports/no-circle': 'error' },
  },
);
