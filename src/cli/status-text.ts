import { formatLevels } from '../layer/levels.js';
import type { LayerStatus } from '../pipeline/status.js';
import { describeRejects } from '../records/tally.js';
import { sum } from '../support/arrays.js';
import { formatCount } from './terminal.js';

/** The first column is aligned left, and the others right. */
function table(rows: string[][]): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const pad = (cell: string, column: number): string =>
    column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column]);
  return rows.map((row) => row.map(pad).join('  ')).join('\n');
}

function formatValue(value: number | null): string {
  if (value === null) return '-';
  return Number.isSafeInteger(value) ? formatCount(value) : String(Number(value.toPrecision(6)));
}

function formatLag({ lag }: LayerStatus): string {
  return lag === null ? 'unknown' : formatCount(lag);
}

function tileCount({ levels }: LayerStatus): string {
  return formatCount(sum(Object.values(levels).map(({ tiles }) => tiles)));
}

export function outcomeLine(status: LayerStatus): string {
  const { name, accepted, rejected, rejectedByReason } = status;
  const reasons = rejected > 0 ? ` (${describeRejects({ accepted, rejected: rejectedByReason })})` : '';
  return `${name}: ${formatCount(accepted)} accepted, ${formatCount(rejected)} rejected${reasons}, ${tileCount(status)} tiles`;
}

export function layerReport(status: LayerStatus): string {
  const { description, generation, streaming, definition, levels } = status;
  const { value, source } = definition;
  const measure = value.field === undefined ? value.aggregate : `${value.aggregate} of ${value.field}`;
  const origin = streaming ? `from the topic ${source.topic}, lag ${formatLag(status)}` : 'built from files';
  const rows = Object.entries(levels).map(([z, { tiles, bins, min, max }]) => [
    z,
    formatCount(tiles),
    formatCount(bins),
    formatValue(min),
    formatValue(max),
  ]);
  return [
    outcomeLine(status),
    ...(description ? [description] : []),
    `${measure}, ${origin}, generation ${generation}`,
    '',
    table([['level', 'tiles', 'bins', 'min', 'max'], ...rows]),
  ].join('\n');
}

export function layersTable(layers: LayerStatus[]): string {
  if (layers.length === 0) return 'No layers yet. Make one with build, add or run.';
  const rows = layers.map((layer) => [
    layer.name,
    layer.streaming ? layer.definition.source.topic : '(files)',
    formatLevels(layer.definition.levels),
    formatCount(layer.accepted),
    formatCount(layer.rejected),
    formatLag(layer),
    tileCount(layer),
  ]);
  return table([['layer', 'topic', 'levels', 'accepted', 'rejected', 'lag', 'tiles'], ...rows]);
}
