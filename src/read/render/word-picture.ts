import sharp from 'sharp';
import type { Word } from '../../core/aggregate/aggregate.js';
import { builtFile } from '../../support/built-files.js';
import { type Colour, mix } from './colour.js';
import { encodePicture, type PictureFormat } from './picture.js';

/** The package carries a font, since a server may have none. */
const FONT_FILE = builtFile('assets/DejaVuSans.ttf');
/** The picture has twice the usual size, since maps enlarge tiles and letters would fray. */
const SIDE = 512;
const GAP = 3;
const ROOM = 464;
const MOST_WORDS = 10;
const LONGEST_WORD = 24;
const POINTS = { least: 16, most: 40 };
/** Light text needs a dark ground, on any map. */
const GROUND: Colour = [14, 18, 30, 150];
const TINT = 0.3;

function markupOf(words: readonly Word[]): string {
  const largest = Math.max(...words.map(({ count }) => Math.abs(count))) || 1;
  const lines = words.map(({ text, count }) => {
    const characters = Array.from(text.replace(/[\p{Cc}\p{Cn}\p{Cs}]/gu, ' ').trim() || '?');
    const shown =
      characters.length > LONGEST_WORD ? [...characters.slice(0, LONGEST_WORD - 1), '…'] : characters;
    const escaped = shown.join('').replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
    const size = POINTS.least + ((POINTS.most - POINTS.least) * Math.abs(count)) / largest;
    return `<span size="${Math.round(size * 1024)}" foreground="#f4f6fb">${escaped}</span>`;
  });
  return lines.join('\n');
}

/** Draws the first words of a bin, sized by their counts, on a card that is tinted with the bin's colour. */
export async function renderWords(
  words: readonly Word[],
  colour: Colour,
  format: PictureFormat,
): Promise<Buffer> {
  const text = markupOf(words.slice(0, MOST_WORDS));
  const lettering = await sharp({
    text: { text, font: 'DejaVu Sans', fontfile: FONT_FILE, align: 'centre', rgba: true },
  })
    .resize(ROOM, ROOM, { fit: 'inside', withoutEnlargement: true })
    .png()
    .toBuffer();
  const [r, g, b, alpha] = mix(GROUND, colour, TINT);
  const side = SIDE - 2 * GAP;
  const pixels = await sharp({
    create: { width: side, height: side, channels: 4, background: { r, g, b, alpha: alpha / 255 } },
  })
    .extend({ top: GAP, bottom: GAP, left: GAP, right: GAP, background: '#00000000' })
    .composite([{ input: lettering }])
    .raw()
    .toBuffer();
  return encodePicture(pixels, SIDE, format);
}
