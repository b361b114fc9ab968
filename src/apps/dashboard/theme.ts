import { DEFAULT_COLORMAP } from '../../read/render/ramps.js';

/** The theme is chosen as the page loads, since the map's style and its pictures depend on it. */
const isLight = matchMedia('(prefers-color-scheme: light)').matches;
document.documentElement.classList.toggle('light', isLight);

/** Ramps that show on this theme's map, in the order in which layers get them. */
export const THEME_RAMPS = isLight
  ? ['ember', 'viridis_r', 'heat_r', 'gray_r']
  : [DEFAULT_COLORMAP, 'viridis', 'plasma', 'gray'];

/** Reads a colour of the style sheet, for what is drawn without it. */
export function themeColour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}
