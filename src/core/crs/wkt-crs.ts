// Fills the gaps that proj4 has in reading the well-known text of a .prj file.

/** Older datums, keyed by the start of their Esri names, each with the EPSG code that gives its shift. */
const DATUM_CODES = {
  ...{
    OSGB: 4277,
    European_1950: 4230,
    Deutsches_Hauptdreiecksnetz: 4314,
    Belge_1972: 4313,
    TM65: 4299,
    TM75: 4300,
  },
  ...{
    NTF: 4275,
    Amersfoort: 4289,
    'CH1903+': 4150,
    CH1903: 4149,
    MGI: 4312,
    Monte_Mario: 4265,
    Tokyo: 4301,
  },
  ...{
    Pulkovo_1942: 4284,
    New_Zealand_1949: 4272,
    Australian_1966: 4202,
    Australian_1984: 4203,
    GGRS_1987: 4121,
  },
};
/** Datums on the ellipsoid of WGS 84 lie within about a metre of it, apart from those above. */
const MODERN_RADIUS = 6_378_137;
const DATUM =
  /DATUM\["(?:D_)?([^"]*)",\s*SPHEROID\["[^"]*",\s*([\d.]+),\s*([\d.]+)(?:,\s*AUTHORITY\[[^\]]*\])?\]/;

function withShift(wkt: string, registered: (code: string) => string): string {
  const [whole = '', name = '', radius = '', flattening = ''] = DATUM.exec(wkt) ?? [];
  if (!whole || wkt.includes('TOWGS84')) return wkt;
  const code = Object.entries(DATUM_CODES).find(
    ([known]) => name === known || name.startsWith(`${known}_`),
  )?.[1];
  const text = code === undefined ? '' : registered(`EPSG:${code}`);
  const shift = /\+towgs84=(\S+)/.exec(text)?.[1];
  // The datum is renamed, since proj4 would otherwise prefer a shift of its own.
  if (shift) return wkt.replace(whole, `${whole.replace(name, 'shifted')},TOWGS84[${shift}]`);
  const alias = /\+datum=(\S+)/.exec(text)?.[1];
  if (alias) return wkt.replace(whole, whole.replace(name, alias));
  if (Number(radius) === MODERN_RADIUS || Number(flattening) === 0) return wkt;
  throw new Error(`the shift of its datum ${name} is not known`);
}

/** Renames Esri's north polar projection, which proj4 mistakes for an oblique one. */
function withPole(wkt: string): string {
  if (!wkt.includes('"Stereographic_North_Pole"')) return wkt;
  return wkt
    .replace('Stereographic_North_Pole', 'Polar_Stereographic')
    .replace(/Standard_Parallel_1/i, 'latitude_of_origin');
}

const GRAD = /UNIT\["(grads?|gon)",\s*[\d.]+/i;
const ANGLE =
  /(PARAMETER\["[^"]*(?:latitude|longitude|meridian|parallel|azimuth|angle)[^"]*",\s*)([-+.\de]+)/gi;

/** A projection on a system in grads has its angles in grads too, and proj4 takes them for degrees. */
function withDegrees(wkt: string): string {
  if (!/^\s*PROJCS/.test(wkt) || !GRAD.test(wkt)) return wkt;
  return wkt
    .replace(GRAD, `UNIT["Degree",${Math.PI / 180}`)
    .replace(ANGLE, (_, start: string, grads: string) => start + String(0.9 * Number(grads)));
}

/**
 * Completes well-known text for proj4, and throws if a datum's shift is unknown rather than misplace points.
 * `registered` gives the proj string of an EPSG code.
 */
export function completedWkt(wkt: string, registered: (code: string) => string): string {
  return withDegrees(withPole(withShift(wkt, registered)));
}
