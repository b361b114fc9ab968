// The choices of output and colour, and the words for what they show.
import { CATEGORICAL, RAMPS } from '../../read/render/ramps.js';
import { defaultScale, SCALES } from '../../read/render/scale.js';
import type { LayerInfo } from '../live/api.js';
import type { Choices } from './address-bar.js';
import { element, picker, setChoices, setText } from './dom.js';
import { type Filter, parseFilter, toggled, valueName } from './filter.js';
import { parseKept } from './looks.js';
import { THEME_RAMPS } from './theme.js';

/** The choice among the outputs that draws a raster's first three bands as a photo. */
export const TRUE_COLOUR = 'b1,b2,b3';

/** A colour of the legend that stands for a category, or for a value of a dimension. */
export interface Swatch {
  label: string;
  /** The number that chooses its colour. */
  code: number;
  isChosen: boolean;
  /** What a click on it changes. */
  change?: Choices;
}

export interface Appearance {
  output: string;
  colormap: string;
  /** What the colours show, in words. */
  measure: string;
  /** Whether the values are numbers of records. */
  isCount: boolean;
  swatches?: Swatch[];
}

/** A click on a value filters by it. */
function swatchesOfValues({ dimensionValues }: LayerInfo, by: string, filter: Filter): Swatch[] {
  const values = dimensionValues && Object.hasOwn(dimensionValues, by) ? dimensionValues[by] : undefined;
  return (values ?? [])
    .map((value, index): Swatch => {
      const swatch = { label: valueName(value), code: index + 1, isChosen: false };
      if (value instanceof Object) return swatch;
      return {
        ...swatch,
        isChosen: !!filter.get(by)?.includes(value),
        change: { filter: toggled(filter, by, value) },
      };
    })
    .sort((a, b) => a.label.localeCompare(b.label, undefined, { numeric: true }));
}

/** A click on a category shows its own counts, if the layer has them as an output. */
function swatchesOfLabels(info: LayerInfo, labels: string[]): Swatch[] {
  const outputs = outputsOf(info);
  return labels.map((label, code) => ({
    label,
    code,
    isChosen: false,
    change: outputs.includes(label) ? { output: label, rescale: undefined } : undefined,
  }));
}

function outputsOf({ levels }: LayerInfo): string[] {
  return Object.keys(Object.values(levels)[0].outputs);
}

/** Categories and the values of a dimension have their own colours, whatever ramp was chosen. */
export function appearanceOf(info: LayerInfo | undefined, choices: Choices): Appearance {
  const { output = info?.defaultOutput ?? '', colormap = THEME_RAMPS[0], rgb, by, smooth } = choices;
  const plain = { output, colormap, measure: '', isCount: false };
  if (!info) return plain;
  if (smooth !== undefined) return { ...plain, measure: 'kernel density' };
  if (by !== undefined) {
    const swatches = swatchesOfValues(info, by, parseFilter(choices.filter));
    return { ...plain, colormap: CATEGORICAL, measure: `leading ${by}`, swatches };
  }
  if (rgb !== undefined)
    return { ...plain, measure: `colours from ${rgb.replaceAll(',', ', ')}`, swatches: [] };
  const measure = measureOf(info.definition, output);
  const labels = Object.hasOwn(info.labels, output) ? info.labels[output] : undefined;
  if (labels) return { ...plain, colormap: CATEGORICAL, measure, swatches: swatchesOfLabels(info, labels) };
  return { ...plain, measure, isCount: output === 'count' };
}

export function measureOf({ value, zones, derive }: LayerInfo['definition'], output: string): string {
  if (derive !== undefined) return derive;
  const { aggregate, field, of } = value;
  if (aggregate === 'series') return `${of ?? ''} of ${output}`;
  if (output === 'count') return `points per ${zones ? 'zone' : 'bin'}`;
  if (field === undefined) return output;
  if (aggregate === 'categories')
    return output === 'leading' ? `leading ${field}` : `points with ${field} ${output}`;
  if (aggregate === 'latest' && output === 'time') return `time of the latest ${field}, in ms from 1970`;
  return aggregate === 'distinct' || aggregate === 'latest'
    ? `${aggregate} ${field}`
    : `${output} of ${field}`;
}

export function showPickers(info: LayerInfo, choices: Choices): void {
  const { output, colormap, measure, swatches } = appearanceOf(info, choices);
  const outputs = outputsOf(info);
  const dimensions = Object.keys(info.dimensionValues ?? {});
  element('by-picker').hidden = dimensions.length === 0 && choices.by === undefined;
  setChoices('by', ['', ...dimensions], choices.by ?? '');
  picker('by').options[0].label = 'Value';
  element('output-picker').hidden = outputs.length === 1;
  const hasColours = TRUE_COLOUR.split(',').every((band) => outputs.includes(band));
  setChoices('output', hasColours ? [...outputs, TRUE_COLOUR] : outputs, choices.rgb ?? output);
  if (hasColours) picker('output').options[outputs.length].label = 'RGB';
  setChoices('colormap', [...RAMPS.keys(), CATEGORICAL], colormap);
  setChoices('scale', SCALES, choices.scale ?? defaultScale(output));
  picker('colormap').disabled = swatches !== undefined;
  element('keep').ariaPressed = String(parseKept(choices.kept).some(({ layer }) => layer === info.name));
  setChoices('cells', ['1×', '2×', '4×', '8×'], `${choices.cells ?? '1'}×`);
  picker('cells').disabled = !!info.definition.zones;
  picker('opacity').value = choices.opacity ?? '1';
  element('pin').ariaPressed = String(choices.rescale !== undefined);
  picker('scale').disabled = colormap === CATEGORICAL;
  const { zones, derive, value } = info.definition;
  element('smooth').hidden = !!(zones ?? derive) || !['count', 'sum'].includes(value.of ?? output);
  element('smooth').ariaPressed = String(choices.smooth !== undefined);
  element('measure').classList.toggle('code', derive !== undefined);
  setText('measure', measure);
}
