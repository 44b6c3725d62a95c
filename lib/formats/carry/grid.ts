/** Where a raster lies on the map. Each format keeps its own account, and this translates them. */
import type { Metadata } from '../common/metadata.js';
import { readXml, textIn } from '../common/xml.js';
import { datasetGrid, WGS84, type Grid } from './coordinates.js';
import {
  definitionOf,
  KEY,
  metresInKeys,
  metresPerUnit,
  USER_DEFINED,
  wktOfKeys,
} from './projection.js';

type Tags = Record<string, string | number[]>;

const MODEL = { projected: 1, geographic: 2 };
const PIXEL_IS_POINT = 2;
const IN_TAG = { doubles: 34736, text: 34737 };

/** How GDAL and ArcGIS put a projection for which GeoTIFF has no keys. */
const ESRI_PREFIX = 'ESRI PE String = ';

function numbersIn(tags: Tags, name: string): number[] {
  return Array.isArray(tags[name]) ? tags[name] : [];
}

function tiffGrid(tags: Tags): Grid {
  const directory = numbersIn(tags, 'GeoKeyDirectory');
  const keys = new Map<number, number>();
  for (let at = 4; at + 3 < directory.length; at += 4) {
    const [key, place, , value] = directory.slice(at, at + 4);
    if (place === 0) keys.set(key, value);
    if (place === IN_TAG.doubles) keys.set(key, numbersIn(tags, 'GeoDoubleParams')[value]);
  }
  const [matrix, scale, tie] = ['ModelTransformation', 'ModelPixelScale', 'ModelTiepoint'].map(
    (name) => numbersIn(tags, name),
  );
  let transform: number[] | undefined;
  if (matrix.length === 16) transform = [3, 0, 1, 7, 4, 5].map((at) => matrix[at]);
  else if (scale.length >= 2 && tie.length === 6)
    transform = [tie[3] - tie[0] * scale[0], scale[0], 0, tie[4] + tie[1] * scale[1], 0, -scale[1]];
  if (transform && keys.get(KEY.raster) === PIXEL_IS_POINT) {
    for (const at of [0, 3]) transform[at] -= (transform[at + 1] + transform[at + 2]) / 2;
  }
  keys.delete(KEY.raster);

  // A projected system names the geographic one beneath it too, so the model decides.
  const isGeographic = keys.get(KEY.model) === MODEL.geographic;
  const isProjected = (keys.get(KEY.model) ?? MODEL.projected) === MODEL.projected;
  const code =
    isGeographic || isProjected ? keys.get(KEY[isGeographic ? 'geographic' : 'projected']) : 0;
  // A unit other than the code's own makes it another system.
  const metres = isGeographic ? 1 : (metresInKeys(keys) ?? 1);
  const isAsCoded = metres === 1 || Math.abs(metres / metresPerUnit(definitionOf(code)) - 1) < 1e-9;
  const epsg = code && code < USER_DEFINED && isAsCoded ? code : undefined;
  const cited = String(tags.GeoAsciiParams).split(ESRI_PREFIX).at(1)?.split('|')[0];
  const system = epsg ? `EPSG:${epsg}` : (cited ?? ([...keys].join() || undefined));
  const wkt = cited ?? (system && !epsg ? wktOfKeys(keys, isGeographic) : undefined);
  return { transform, system, epsg, isGeographic, wkt };
}

function enviGrid(fields: Partial<Record<string, string>>): Grid {
  const items = (fields['map info'] ?? '')
    .toLowerCase()
    .replace(/[{}]/g, '')
    .split(',')
    .map((item) => item.trim());
  const [column, row, x, y, width, height, zone] = items.slice(1).map(Number);
  const setting = (name: string): string | undefined =>
    items
      .find((item) => item.startsWith(name))
      ?.split('=')
      .at(1)
      ?.trim();
  // ENVI counts the corner of the first pixel as (1, 1).
  const transform = [x - (column - 1) * width, width, 0, y + (row - 1) * height, 0, -height];
  const isUpright = Number(setting('rotation') ?? 0) === 0 && transform.every(Number.isFinite);
  const isGeographic = items[0] === 'geographic lat/lon';
  const isUtm = items[0] === 'utm' && zone >= 1 && zone <= 60;
  const isPlain =
    items.includes('wgs-84') && /^(meters|degrees)$/.test(setting('units') ?? 'meters');
  const utm = zone + (items[8] === 'south' ? WGS84.south : WGS84.north);
  const epsg = !isPlain ? undefined : isUtm ? utm : isGeographic ? WGS84.degrees : undefined;
  const wkt = fields['coordinate system string']?.replace(/^\{\s*|\s*\}$|\n/g, '');
  const named = /^(arbitrary)?$/.test(items[0]) ? undefined : items[0];
  const system = epsg ? `EPSG:${epsg}` : (wkt ?? named);
  return { transform: isUpright ? transform : undefined, system, epsg, isGeographic, wkt };
}

/** In GDAL's order: its own sidecar, then the file, then a world file. */
export function gridOf({ tiff, envi, dataset, extras = [] }: Partial<Metadata>): Grid | undefined {
  const sidecar = (suffix: RegExp): string =>
    Buffer.from(extras.find((it) => suffix.test(it.suffix ?? ''))?.data ?? '', 'base64').toString();
  const sixNumbers = (text = ''): number[] | undefined => {
    const numbers = text
      .trim()
      .split(/[\s,]+/)
      .map(Number);
    return numbers.length === 6 && numbers.every(Number.isFinite) ? numbers : undefined;
  };
  const own = tiff
    ? tiffGrid(tiff.tags)
    : envi
      ? enviGrid(envi.fields)
      : dataset && datasetGrid(dataset);
  const auxiliary = readXml(sidecar(/^\.aux/));
  // A world file gives the centre of the first pixel.
  const [a, d, b, e, x, y] = sixNumbers(sidecar(/w$|^\.wld/)) ?? [];
  const world = Number.isFinite(y) ? [x - (a + b) / 2, a, b, y - (d + e) / 2, d, e] : undefined;
  const transform = sixNumbers(textIn(auxiliary, 'GeoTransform')) ?? own?.transform ?? world;
  const wkt = textIn(auxiliary, 'SRS') || (own?.system ? '' : sidecar(/^\.prj/).trim());
  const grid = wkt ? { transform, system: wkt, wkt } : { ...own, transform };
  return (grid.transform ?? grid.system) ? grid : undefined;
}

export function wktOf({ wkt, epsg }: Grid = {}): string | undefined {
  return wkt ?? definitionOf(epsg);
}

/** A grid in a format's own terms, and the parts of it that this keeps. */
export interface Translation<Fields> {
  fields: Fields;
  keeps: string[];
}

export function gridAsTiff({ transform, epsg, isGeographic, wkt }: Grid = {}): Translation<Tags> {
  if (!transform) return { fields: {}, keeps: [] };
  const [x, a, b, y, d, e] = transform;
  const fields: Tags =
    b === 0 && d === 0 && e < 0
      ? { ModelPixelScale: [a, -e, 0], ModelTiepoint: [0, 0, 0, x, y, 0] }
      : { ModelTransformation: [a, b, 0, x, d, e, 0, y, 0, 0, 0, 0, 0, 0, 0, 1] };
  if (!epsg && !wkt) return { fields, keeps: ['grid'] };
  const sort = isGeographic ? 'geographic' : 'projected';
  const citation = `${ESRI_PREFIX}${wkt}|`;
  if (!epsg) fields.GeoAsciiParams = citation;
  fields.GeoKeyDirectory = [
    [1, 1, 0, 3],
    [KEY.model, 0, 1, epsg ? MODEL[sort] : USER_DEFINED],
    [KEY.raster, 0, 1, 1],
    epsg ? [KEY[sort], 0, 1, epsg] : [KEY.citation, IN_TAG.text, Buffer.byteLength(citation), 0],
  ].flat();
  return { fields, keeps: ['grid', 'projection'] };
}

/** ENVI names a system by its WKT, which UTM and degrees on WGS 84 can do without. */
export function gridAsEnvi(grid: Grid = {}): Translation<Record<string, string>> {
  const { transform = [], epsg = 0 } = grid;
  const [x, a, b, y, d, e] = transform;
  if (b !== 0 || d !== 0 || e >= 0) return { fields: {}, keeps: [] };
  const place = [1, 1, x, y, a, -e].join(', ');
  const zone = epsg % 100;
  const hemisphere = { [WGS84.north]: 'North', [WGS84.south]: 'South' }[epsg - zone];
  const known =
    epsg === WGS84.degrees
      ? `{Geographic Lat/Lon, ${place}, WGS-84}`
      : hemisphere && zone <= 60 && `{UTM, ${place}, ${zone}, ${hemisphere}, WGS-84}`;
  const fields: Record<string, string> = { 'map info': known || `{Arbitrary, ${place}}` };
  const wkt = known ? grid.wkt : wktOf(grid);
  // ENVI knows only the first version of WKT.
  const isNamed = /^(PROJ|GEOG)CS\[/.test(wkt ?? '');
  if (isNamed) fields['coordinate system string'] = `{${wkt}}`;
  return { fields, keeps: known || isNamed ? ['grid', 'projection'] : ['grid'] };
}
