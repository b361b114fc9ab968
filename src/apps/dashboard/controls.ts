// Turns the use of the chosen layer's controls into changes of the link.
import type { Scale } from '../../read/render/scale.js';
import { type Choices, readChoices } from './address-bar.js';
import { element, picker } from './dom.js';
import { keptText, lookOf, parseKept } from './looks.js';
import { TRUE_COLOUR } from './pickers.js';
import { THEME_RAMPS } from './theme.js';

/** A layer that was kept gets its look back, and any other gets a ramp that no kept layer has. Time and filter stay. */
function switchTo(layer: string, choices: Choices): Choices {
  const before = parseKept(choices.kept);
  const kept = before.map((each) =>
    each.layer === choices.layer ? { layer: each.layer, ...lookOf(choices) } : each,
  );
  const isFree = (ramp: string): boolean => kept.every(({ colormap = THEME_RAMPS[0] }) => colormap !== ramp);
  const colormap = isFree(choices.colormap ?? THEME_RAMPS[0]) ? choices.colormap : THEME_RAMPS.find(isFree);
  const look = lookOf(kept.find((each) => each.layer === layer) ?? { colormap });
  return { ...look, layer, kept: keptText(kept), entity: undefined, follow: undefined };
}

function keptOrNot(choices: Choices): Choices {
  const { layer = '' } = choices;
  const kept = parseKept(choices.kept);
  const others = kept.filter((each) => each.layer !== layer);
  return { kept: keptText(others.length < kept.length ? others : [{ layer, ...lookOf(choices) }, ...kept]) };
}

export function connectControls(
  choose: (choices: Choices) => void,
  shownScale: () => Scale | undefined,
): void {
  const on = (id: string, event: string, change: (choices: Choices, value: string) => Choices): void =>
    element(id).addEventListener(event, () => choose(change(readChoices(), picker(id).value)));
  on('layer', 'change', (choices, layer) => switchTo(layer, choices));
  on('keep', 'click', keptOrNot);
  // A pinned range of one output or scale means nothing for another.
  on('output', 'change', (_, chosen) => ({
    ...(chosen === TRUE_COLOUR
      ? { output: undefined, rgb: chosen, scale: undefined }
      : { output: chosen, rgb: undefined }),
    smooth: undefined,
    rescale: undefined,
  }));
  on('scale', 'change', (_, scale) => ({ scale: lookOf({ scale }).scale, rescale: undefined }));
  on('smooth', 'click', ({ smooth }) => ({
    smooth: smooth === undefined ? 'true' : undefined,
    by: undefined,
    rescale: undefined,
  }));
  on('by', 'change', (_, by) => ({ by: by || undefined, smooth: undefined }));
  on('colormap', 'change', (_, colormap) => ({ colormap }));
  on('cells', 'change', (_, size) => ({ cells: String(parseInt(size)), rescale: undefined }));
  on('opacity', 'input', (_, opacity) => ({ opacity }));
  on('pin', 'click', ({ rescale }) => ({
    rescale: rescale === undefined ? shownScale()?.breaks.join() : undefined,
  }));
}
