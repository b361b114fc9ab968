// The choices of output and colour, and the words for what they show.
import { CATEGORICAL, RAMPS } from '../../read/render/ramps.js';
import { defaultScale, SCALES } from '../../read/render/scale.js';
import type { LayerInfo } from '../live/api.js';
import type { Choices } from './address-bar.js';
import { element, picker, setChoices, setText } from './dom.js';
import { parseKept } from './looks.js';
import { THEME_RAMPS } from './theme.js';

/** Categories have their own colours, whatever ramp was chosen for other outputs. */
export function appearanceOf(
  info: LayerInfo | undefined,
  choices: Choices,
): { output: string; colormap: string; labels?: string[] } {
  const { output = info?.defaultOutput ?? '', colormap = THEME_RAMPS[0] } = choices;
  const labels = info && Object.hasOwn(info.labels, output) ? info.labels[output] : undefined;
  return { output, colormap: labels ? CATEGORICAL : colormap, labels };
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
  const { output, colormap, labels } = appearanceOf(info, choices);
  const outputs = Object.keys(Object.values(info.levels)[0].outputs);
  element('output-picker').hidden = outputs.length === 1;
  setChoices('output', outputs, output);
  setChoices('colormap', [...RAMPS.keys(), CATEGORICAL], colormap);
  setChoices('scale', SCALES, choices.scale ?? defaultScale(output));
  picker('colormap').disabled = labels !== undefined;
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
  setText('measure', choices.smooth === undefined ? measureOf(info.definition, output) : 'kernel density');
}
