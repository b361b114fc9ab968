// The colours of ColorBrewer, by Cynthia Brewer, under their names in lower case.
import * as d3 from 'd3-scale-chromatic';

const BY_CLASSES = {
  ...{ blues: d3.schemeBlues, greens: d3.schemeGreens, greys: d3.schemeGreys, oranges: d3.schemeOranges },
  ...{ purples: d3.schemePurples, reds: d3.schemeReds, bugn: d3.schemeBuGn, bupu: d3.schemeBuPu },
  ...{ gnbu: d3.schemeGnBu, orrd: d3.schemeOrRd, pubu: d3.schemePuBu, pubugn: d3.schemePuBuGn },
  ...{ purd: d3.schemePuRd, rdpu: d3.schemeRdPu, ylgn: d3.schemeYlGn, ylgnbu: d3.schemeYlGnBu },
  ...{ ylorbr: d3.schemeYlOrBr, ylorrd: d3.schemeYlOrRd, brbg: d3.schemeBrBG, piyg: d3.schemePiYG },
  ...{ prgn: d3.schemePRGn, rdbu: d3.schemeRdBu, rdgy: d3.schemeRdGy, rdylbu: d3.schemeRdYlBu },
  ...{ rdylgn: d3.schemeRdYlGn, spectral: d3.schemeSpectral },
};

/** The sequential and diverging schemes, each with its most classes. */
export const BREWER_RAMPS: Record<string, readonly string[]> = {
  ...Object.fromEntries(Object.entries(BY_CLASSES).map(([name, lists]) => [name, lists[lists.length - 1]])),
  // D3 has this one from purple to orange, which is the reverse of ColorBrewer's.
  puor: d3.schemePuOr[11].toReversed(),
};

/** The qualitative schemes. */
export const BREWER_PALETTES: Record<string, readonly string[]> = {
  ...{ accent: d3.schemeAccent, dark2: d3.schemeDark2, paired: d3.schemePaired, pastel1: d3.schemePastel1 },
  ...{ pastel2: d3.schemePastel2, set1: d3.schemeSet1, set2: d3.schemeSet2, set3: d3.schemeSet3 },
};
