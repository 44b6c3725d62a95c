/** Coordinate systems, between EPSG codes, WKT, GeoTIFF's keys and the grid mappings of CF (its appendix F). */
import { createRequire } from 'node:module';
import type { Attributes } from '../common/metadata.js';

/** The library leaves out the axes where northing comes first, and GDAL then sees another system than the code's. */
function withAxisOrder(wkt: string): string {
  if (!wkt.startsWith('PROJCS') || /AXIS\[|South_Orientated/.test(wkt)) return wkt;
  let ways = ['NORTH', 'EAST'];
  if (/Polar_Stereographic|"latitude_of_center",-?90\]/.test(wkt)) {
    // At a pole the axes are left out anyway, and only the name tells.
    if (!wkt.includes('(N,E)')) return wkt;
    ways = wkt.includes(',-90]') ? ['NORTH', 'NORTH'] : ['SOUTH', 'SOUTH'];
  }
  return wkt.replace(
    /,AUTHORITY\[[^\]]*\]\]$/,
    `,AXIS["Northing",${ways[0]}],AXIS["Easting",${ways[1]}]$&`,
  );
}

/** The first version of WKT for an EPSG code. Each is a small file, read when it is asked for. */
export function definitionOf(epsg?: number): string | undefined {
  if (!Number.isInteger(epsg)) return undefined;
  try {
    const found = createRequire(import.meta.url)(`epsg-index/s/${epsg}.json`) as {
      wkt: string | null;
    };
    // The shift to WGS 84 is no part of the system, and may name a grid that the reader lacks.
    return found.wkt
      ? withAxisOrder(found.wkt).replace(/,(TOWGS84\[|EXTENSION\["PROJ4_GRIDS")[^\]]*\]/g, '')
      : undefined;
  } catch {
    return undefined;
  }
}

/** The metres in a unit of a projected system, whose own unit comes last. */
export function metresPerUnit(wkt = ''): number {
  const units = [...wkt.matchAll(/(?<!ANGLE|SCALE)UNIT\[\s*"[^"]*",\s*([\d.e+-]+)/g)];
  return /PROJ(CS|CRS)\[/.test(wkt) ? Number(units.at(-1)?.[1] ?? 1) : 1;
}

/** The GeoTIFF keys that may hold each parameter, as writers differ in which they use. */
const PARAMETER_KEYS = {
  longitude: [3080, 3084, 3088, 3095],
  latitude: [3081, 3085, 3089],
  parallel: [3078],
  secondParallel: [3079],
  scale: [3092, 3093],
  easting: [3082, 3086, 3090],
  northing: [3083, 3087, 3091],
};
type Parameter = keyof typeof PARAMETER_KEYS;
type Values = Partial<Record<Parameter, number>>;

/** What WKT and CF call a parameter. */
type Names = [wkt: string, cf: string];

interface Method {
  wkt: string;
  cf?: string;
  /** GeoTIFF's code. */
  code: number;
  parameters: Partial<Record<Parameter, Names>>;
  /** Whether it is meant, where methods share a name. */
  fits?: (values: Values) => boolean;
  /** What CF wants besides. */
  more?: (values: Values) => Attributes;
}

const CF = {
  meridian: 'longitude_of_central_meridian',
  longitude: 'longitude_of_projection_origin',
  latitude: 'latitude_of_projection_origin',
  scale: 'scale_factor_at_projection_origin',
  parallel: 'standard_parallel',
};
const latitude: Names = ['latitude_of_origin', CF.latitude];
const meridian: Names = ['central_meridian', CF.meridian];
const longitude: Names = ['central_meridian', CF.longitude];
const fromPole: Names = ['central_meridian', 'straight_vertical_longitude_from_pole'];
const scale: Names = ['scale_factor', CF.scale];
const parallel: Names = ['standard_parallel_1', CF.parallel];
const secondParallel: Names = ['standard_parallel_2', CF.parallel];
const CENTRE: Method['parameters'] = {
  latitude: ['latitude_of_center', CF.latitude],
  longitude: ['longitude_of_center', CF.longitude],
};
const OFFSETS: Method['parameters'] = {
  easting: ['false_easting', 'false_easting'],
  northing: ['false_northing', 'false_northing'],
};

const METHODS: readonly Method[] = [
  {
    wkt: 'Transverse_Mercator',
    cf: 'transverse_mercator',
    code: 1,
    parameters: {
      latitude,
      longitude: meridian,
      scale: ['scale_factor', 'scale_factor_at_central_meridian'],
    },
  },
  { wkt: 'Mercator_2SP', cf: 'mercator', code: 7, parameters: { longitude, parallel } },
  { wkt: 'Mercator_1SP', cf: 'mercator', code: 7, parameters: { longitude, scale } },
  {
    wkt: 'Lambert_Conformal_Conic_2SP',
    cf: 'lambert_conformal_conic',
    code: 8,
    parameters: { latitude, longitude: meridian, parallel, secondParallel },
  },
  { wkt: 'Lambert_Conformal_Conic_1SP', code: 9, parameters: { latitude, longitude, scale } },
  {
    wkt: 'Lambert_Azimuthal_Equal_Area',
    cf: 'lambert_azimuthal_equal_area',
    code: 10,
    parameters: CENTRE,
  },
  {
    wkt: 'Albers_Conic_Equal_Area',
    cf: 'albers_conical_equal_area',
    code: 11,
    parameters: {
      ...CENTRE,
      longitude: ['longitude_of_center', CF.meridian],
      parallel,
      secondParallel,
    },
  },
  { wkt: 'Azimuthal_Equidistant', cf: 'azimuthal_equidistant', code: 12, parameters: CENTRE },
  {
    wkt: 'Stereographic',
    cf: 'stereographic',
    code: 14,
    parameters: { latitude, longitude, scale },
  },
  {
    wkt: 'Polar_Stereographic',
    cf: 'polar_stereographic',
    code: 15,
    parameters: { latitude, longitude: fromPole, scale },
    fits: (values) => Math.abs(values.latitude ?? 0) === 90,
  },
  {
    wkt: 'Polar_Stereographic',
    cf: 'polar_stereographic',
    code: 15,
    parameters: { latitude: ['latitude_of_origin', CF.parallel], longitude: fromPole },
    more: (values) => ({ [CF.latitude]: [90 * Math.sign(values.latitude ?? 0)] }),
  },
  { wkt: 'Orthographic', cf: 'orthographic', code: 21, parameters: { latitude, longitude } },
  { wkt: 'Sinusoidal', cf: 'sinusoidal', code: 24, parameters: { longitude: CENTRE.longitude } },
  {
    wkt: 'Cylindrical_Equal_Area',
    cf: 'lambert_cylindrical_equal_area',
    code: 28,
    parameters: { longitude: meridian, parallel },
  },
];

interface Projection {
  method: Method;
  /** All of the method's, with the false easting and northing. */
  values: { names: Names; value: number }[];
  more?: Attributes;
}

/** The first of the methods that `matches` and has a value for each of its parameters. */
function findProjection(
  matches: (method: Method) => boolean,
  valueOf: (parameter: Parameter, names: Names) => number | undefined,
): Projection | undefined {
  for (const method of METHODS.filter(matches)) {
    const named = Object.entries({ ...method.parameters, ...OFFSETS }) as [Parameter, Names][];
    const values = named.map(([parameter, names]) => ({
      parameter,
      names,
      value: valueOf(parameter, names) ?? (parameter in OFFSETS ? 0 : NaN),
    }));
    const byName: Values = Object.fromEntries(values.map((it) => [it.parameter, it.value]));
    if (values.every(({ value }) => Number.isFinite(value)) && (method.fits?.(byName) ?? true))
      return { method, values, more: method.more?.(byName) };
  }
  return undefined;
}

function projectedWkt({ method, values }: Projection, geographic: string, metres: number): string {
  const parameters = values.map(({ names, value }) => `PARAMETER["${names[0]}",${value}]`);
  const unit = `UNIT["${metres === 1 ? 'metre' : 'unknown'}",${metres}]`;
  return `PROJCS["unknown",${geographic},PROJECTION["${method.wkt}"],${parameters.join()},${unit}]`;
}

/** Of an ellipsoid without a datum. Radii in kilometres occur, and are not trusted. */
function geographicWkt(major = 0, minor?: number, inverseFlattening?: number): string | undefined {
  const inverse =
    inverseFlattening ?? (minor === undefined || minor === major ? 0 : major / (major - minor));
  if (!(major > 1e5 && inverse >= 0)) return undefined;
  return `GEOGCS["unknown",DATUM["unknown",SPHEROID["unknown",${major},${inverse}]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]]`;
}

export const KEY = {
  model: 1024,
  raster: 1025,
  geographic: 2048,
  datum: 2050,
  angles: 2054,
  majorAxis: 2057,
  minorAxis: 2058,
  inverseFlattening: 2059,
  primeMeridian: 2061,
  datumShift: 2062,
  projected: 3072,
  citation: 3073,
  method: 3075,
  units: 3076,
};
export const USER_DEFINED = 32767;
const [METRE, DEGREE] = [9001, 9102];
const METRES: Partial<Record<number, number>> = { [METRE]: 1, 9002: 0.3048, 9003: 1200 / 3937 };

/** The codes of these datums are those of their geographic systems, and 2000. */
const PAIRED_DATUMS = [6200, 6326];

/** The metres in a unit of a GeoTIFF's coordinates, if it names one. NaN if that is unusual. */
export function metresInKeys(keys: ReadonlyMap<number, number>): number | undefined {
  const code = keys.get(KEY.units);
  return code === undefined ? undefined : (METRES[code] ?? NaN);
}

/** For a GeoTIFF that spells out its system, as those of MODIS do, instead of giving a code. */
export function wktOfKeys(
  keys: ReadonlyMap<number, number>,
  isGeographic: boolean,
): string | undefined {
  const key = (name: keyof typeof KEY): number | undefined => keys.get(KEY[name]);
  if ((key('angles') ?? DEGREE) !== DEGREE || key('primeMeridian')) return undefined;
  const datum = key('datum') ?? 0;
  const geographic =
    definitionOf(key('geographic')) ??
    (datum >= PAIRED_DATUMS[0] && datum <= PAIRED_DATUMS[1]
      ? definitionOf(datum - 2000)
      : undefined) ??
    (keys.has(KEY.datumShift)
      ? undefined
      : geographicWkt(key('majorAxis'), key('minorAxis'), key('inverseFlattening')));
  if (isGeographic || !geographic) return geographic;
  const projection = findProjection(
    ({ code }) => code === key('method'),
    (parameter) => PARAMETER_KEYS[parameter].map((it) => keys.get(it)).find(Number.isFinite),
  );
  const metres = metresInKeys(keys) ?? 1;
  return projection && metres ? projectedWkt(projection, geographic, metres) : undefined;
}

/** For a grid mapping without WKT. Its false easting and northing are in the coordinates' unit of so many `metres`. */
export function wktOfMapping(mapping: Attributes, metres: number): string | undefined {
  const number = (name: string, place = 0): number | undefined => {
    const value = mapping[name];
    return Array.isArray(value) ? value.at(place) : undefined;
  };
  const geographic = geographicWkt(
    number('semi_major_axis') ?? number('earth_radius'),
    number('semi_minor_axis'),
    number('inverse_flattening'),
  );
  if (!geographic || number('longitude_of_prime_meridian') || mapping.towgs84) return undefined;
  if (mapping.grid_mapping_name === 'latitude_longitude') return geographic;
  const projection = findProjection(
    ({ cf }) => cf !== undefined && cf === mapping.grid_mapping_name,
    (parameter, [, name]) => {
      if (parameter in OFFSETS) return metres * (number(name) ?? 0);
      // Files often have one name for the longitude where the conventions ask for another.
      if (parameter === 'longitude')
        return number(name) ?? number(CF.longitude) ?? number(CF.meridian);
      return number(name, parameter === 'secondParallel' ? -1 : 0);
    },
  );
  return projection && projectedWkt(projection, geographic, 1);
}

/** The WKT itself and, for programs that do not read that, the same in CF's terms where it has some. */
export function mappingOfWkt(wkt: string): Attributes {
  const whole = { crs_wkt: wkt, spatial_ref: wkt };
  const numbersAfter = (start: string): number[] =>
    new RegExp(`${start},([^A-Z\\]]*)`, 'i')
      .exec(wkt)?.[1]
      .split(',')
      .filter(Boolean)
      .map(Number) ?? [];
  const [major, inverse] = numbersAfter('SPHEROID\\["[^"]*"');
  // An extension overrules the rest, as in Web Mercator.
  const isPlain =
    /UNIT\["degree"/i.test(wkt) &&
    !wkt.includes('EXTENSION[') &&
    !numbersAfter('PRIMEM\\["[^"]*"')[0];
  if (!isPlain || !Number.isFinite(major + inverse)) return whole;
  const figure = inverse
    ? { semi_major_axis: [major], inverse_flattening: [inverse] }
    : { earth_radius: [major] };
  if (wkt.startsWith('GEOGCS'))
    return { grid_mapping_name: 'latitude_longitude', ...figure, ...whole };
  const projection = findProjection(
    (method) => wkt.includes(`PROJECTION["${method.wkt}"`),
    (_, [name]) => numbersAfter(`PARAMETER\\["${name}"`).at(0),
  );
  if (!projection?.method.cf) return whole;
  const parameters: Record<string, number[]> = {};
  for (const { names, value } of projection.values) (parameters[names[1]] ??= []).push(value);
  return {
    grid_mapping_name: projection.method.cf,
    ...parameters,
    ...projection.more,
    ...figure,
    ...whole,
  };
}
