/** Where the coordinates and the grid mapping of a NetCDF variable place it, after chapter 5 of the CF conventions. */
import type { Dimension, Metadata } from '../common/metadata.js';
import { roleOf } from '../netcdf/axes.js';
import { definitionOf, metresPerUnit, wktOfMapping } from './projection.js';

type Dataset = NonNullable<Metadata['dataset']>;

export interface Grid {
  /** As in GDAL: the corner's x, its steps across and down, and then the same for y. */
  transform?: number[];
  /** Equal for equal coordinate systems of one format. */
  system?: string;
  epsg?: number;
  isGeographic?: boolean;
  wkt?: string;
}

/** EPSG codes. Those of UTM add the zone. */
export const WGS84 = { degrees: 4326, north: 32600, south: 32700 };

/** Grids that drift apart by less than this share of a pixel are the same. */
export const PIXEL_TOLERANCE = 0.01;

const LENGTHS: readonly [RegExp, number][] = [
  [/^(m|met(er|re)s?)$/, 1],
  [/^(km|kilomet(er|re)s?)$/, 1000],
  [/^(ft|f(oo|ee)t|international_f(oo|ee)t)$/, 0.3048],
  [/^(us[_ ]survey[_ ]f(oo|ee)t|ftus)$/, 1200 / 3937],
];

/** The metres in a unit of the coordinates: undefined if they have none, and NaN if it is no length. */
function metresIn({ attributes }: Dimension, { mapping }: Dataset): number | undefined {
  const units = String(attributes?.units ?? '')
    .trim()
    .toLowerCase();
  if (units === '') return undefined;
  // A geostationary satellite's coordinates are angles of its scan.
  if (/^rad(ians?)?$/.test(units)) return Number(mapping?.perspective_point_height);
  const [, factor = 1, name] = /^([\d.]+(?:e[+-]?\d+)?)?\s*(.*)$/s.exec(units) ?? [];
  return Number(factor) * (LENGTHS.find(([pattern]) => pattern.test(name))?.[1] ?? NaN);
}

function isEasting({ attributes }: Dimension): boolean {
  return /^degrees?_?e/i.test(String(attributes?.units));
}

function systemOf(dataset: Dataset, across: Dimension): Grid {
  const { mapping } = dataset;
  const text = mapping?.crs_wkt ?? mapping?.spatial_ref;
  const given = typeof text === 'string' ? text : undefined;
  // A system's own code comes last, after those of its parts.
  const code =
    /^(?:PROJ|GEO[GD]).*\["EPSG", ?"?(\d+)"?\]\]\s*$/s.exec(given ?? '')?.[1] ??
    (given ? undefined : /^(?:EPSG:)?(\d+)$/i.exec(String(mapping?.epsg_code))?.[1]);
  const saysNoMore =
    !mapping ||
    (mapping.grid_mapping_name === 'latitude_longitude' && Object.keys(mapping).length === 1);
  const epsg = code ? Number(code) : isEasting(across) && saysNoMore ? WGS84.degrees : undefined;
  const wkt =
    given ??
    (code ? definitionOf(epsg) : mapping && wktOfMapping(mapping, metresIn(across, dataset) ?? 1));
  return {
    system: epsg ? `EPSG:${epsg}` : (wkt ?? JSON.stringify(mapping)),
    epsg,
    isGeographic: wkt ? /^GEO[GD]/.test(wkt) : isEasting(across),
    wkt,
  };
}

/** The coordinates in degrees or in the projection's unit, which is the metre if there is none. */
export function positionsOf(dimension: Dimension, dataset: Dataset): number[] | undefined {
  const factor =
    (metresIn(dimension, dataset) ?? NaN) / metresPerUnit(systemOf(dataset, dimension).wkt);
  // The two feet differ by less than this, and files confuse them.
  return Math.abs(factor - 1) > 1e-5
    ? dimension.coordinates?.map((it) => it * factor)
    : dimension.coordinates;
}

/** The first edge and the step of coordinates that are evenly spaced. */
function evenSteps(coordinates: readonly number[] = []): [number, number] | undefined {
  const [first] = coordinates;
  const step = (coordinates[coordinates.length - 1] - first) / (coordinates.length - 1);
  const isEven = coordinates.every(
    (value, index) => Math.abs(value - first - index * step) < PIXEL_TOLERANCE * Math.abs(step),
  );
  return isEven && coordinates.length > 1 ? [first - step / 2, step] : undefined;
}

export function datasetGrid(dataset: Dataset): Grid {
  const { dimensions, mapping } = dataset;
  const roles = dimensions.slice(0, 2).map(roleOf).join();
  // A section, such as time against longitude, is no map.
  if (!/^((y|other),(x|other)|x,y)$/.test(roles)) return {};
  const isTurned = roles === 'x,y';
  const plane = isTurned ? [dimensions[0], dimensions[1]] : [dimensions[1], dimensions[0]];
  const isMap =
    isEasting(plane[0]) || plane[0].attributes?.standard_name === 'projection_x_coordinate';
  if (!mapping && !(isMap && !roles.includes('other'))) return {};
  const system = systemOf(dataset, plane[0]);
  const [x, y] = plane.map((it) =>
    evenSteps(system.wkt ? positionsOf(it, dataset) : it.coordinates),
  );
  if (!x || !y) return {};
  const transform = isTurned ? [x[0], 0, x[1], y[0], y[1], 0] : [x[0], x[1], 0, y[0], 0, y[1]];
  // Degrees under a projection, or metres under none, would land anywhere. The system is then named as lost.
  const metres = metresIn(plane[0], dataset);
  const isAtOdds =
    system.wkt && metres !== undefined && Number.isNaN(metres) !== system.isGeographic;
  return isAtOdds ? { transform, system: system.wkt } : { transform, ...system };
}
