// How each layer on the map is drawn, as the link records it.
import { SCALES } from '../../read/render/scale.js';
import { type Choices, jsonOf } from './address-bar.js';

/** The choices that belong to one layer, and not to the whole page. */
const LOOK = ['output', 'rgb', 'colormap', 'scale', 'smooth', 'rescale', 'opacity', 'cells', 'by'] as const;

export type Kept = Pick<Choices, (typeof LOOK)[number]> & { layer: string };

export function lookOf(choices: Partial<Record<string, unknown>> | Choices): Omit<Kept, 'layer'> {
  const textOf = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);
  return {
    ...Object.fromEntries(LOOK.map((name) => [name, textOf(choices[name])])),
    scale: SCALES.find((scale) => scale === choices.scale),
  };
}

/** Lists the kept layers of a link, from the top down. */
export function parseKept(text: string | undefined): Kept[] {
  const items = [jsonOf(text)].flat() as (Partial<Record<string, unknown>> | null | undefined)[];
  return items.flatMap((item) =>
    typeof item?.layer === 'string' ? [{ layer: item.layer, ...lookOf(item) }] : [],
  );
}

export function keptText(kept: Kept[]): string | undefined {
  return kept.length > 0 ? JSON.stringify(kept) : undefined;
}
