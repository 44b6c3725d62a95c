// ENVI and GeoTIFF each keep their own georeferencing as it is. From one to the other, the common
// case is translated: north up, on WGS 84, in UTM or in degrees.
import type { Metadata } from './metadata.js';

type Tags = Record<string, string | number[]>;

/** EPSG codes. Those of UTM add the zone. */
const WGS84 = { degrees: 4326, north: 32600, south: 32700 };

const GEO_KEY = { modelType: 1024, rasterType: 1025, geographic: 2048, projected: 3072 };
const PIXEL_IS_POINT = 2;

function toGeoTiff(mapInfo: string): Tags | undefined {
  const items = mapInfo
    .toLowerCase()
    .replace(/[{}]/g, '')
    .split(',')
    .map((item) => item.trim());
  const [column, row, x, y, width, height, zone] = items.slice(1).map(Number);
  const isUtm = items[0] === 'utm' && zone >= 1 && zone <= 60;
  const isPlain = (item: string): boolean =>
    !item.includes('=') || /=\s*(meters|degrees|0\.?0*)$/.test(item);
  if (
    !(isUtm || items[0] === 'geographic lat/lon') ||
    !items.includes('wgs-84') ||
    !items.every(isPlain)
  )
    return undefined;
  if (![column, row, x, y, width, height].every(Number.isFinite)) return undefined;
  const system = isUtm
    ? [GEO_KEY.projected, 0, 1, zone + (items[8] === 'south' ? WGS84.south : WGS84.north)]
    : [GEO_KEY.geographic, 0, 1, WGS84.degrees];
  return {
    ModelPixelScale: [width, height, 0],
    // ENVI counts the corner of the first pixel as (1, 1).
    ModelTiepoint: [0, 0, 0, x - (column - 1) * width, y + (row - 1) * height, 0],
    GeoKeyDirectory: [
      [1, 1, 0, 3],
      [GEO_KEY.modelType, 0, 1, isUtm ? 1 : 2],
      [GEO_KEY.rasterType, 0, 1, 1],
      system,
    ].flat(),
  };
}

function toMapInfo({
  ModelPixelScale: scale,
  ModelTiepoint: tie,
  GeoKeyDirectory: keys,
}: Tags): string | undefined {
  if (!Array.isArray(scale) || !Array.isArray(tie) || !Array.isArray(keys) || tie.length !== 6)
    return undefined;
  const valueOf = (key: number): number | undefined =>
    keys.find((_, i) => i > 4 && i % 4 === 3 && keys[i - 3] === key);
  const corner = valueOf(GEO_KEY.rasterType) === PIXEL_IS_POINT ? 1.5 : 1;
  const grid = [tie[0] + corner, tie[1] + corner, tie[3], tie[4], scale[0], scale[1]].join(', ');
  const projected = valueOf(GEO_KEY.projected);
  if (projected === undefined) {
    return valueOf(GEO_KEY.geographic) === WGS84.degrees
      ? `{Geographic Lat/Lon, ${grid}, WGS-84}`
      : undefined;
  }
  const zone = projected % 100;
  const hemisphere =
    projected - zone === WGS84.north ? 'North' : projected - zone === WGS84.south ? 'South' : '';
  return hemisphere && zone <= 60 ? `{UTM, ${grid}, ${zone}, ${hemisphere}, WGS-84}` : undefined;
}

interface Translation {
  metadata?: Partial<Metadata>;
  warnings?: string[];
}

function lost(path: string): Translation {
  return {
    warnings: [
      `The georeferencing cannot be carried over to ${path}. Keep the input's format, and convert with gdal_translate.`,
    ],
  };
}

export function georeferencingForTiff(path: string, { envi }: Partial<Metadata> = {}): Translation {
  const mapInfo = envi?.fields['map info'];
  if (mapInfo === undefined) return {};
  const tags = toGeoTiff(mapInfo);
  return tags ? { metadata: { tiff: { pages: false, planar: false, tags } } } : lost(path);
}

export function georeferencingForEnvi(path: string, { tiff }: Partial<Metadata> = {}): Translation {
  if (!tiff?.tags.GeoKeyDirectory && !tiff?.tags.ModelTiepoint) return {};
  const mapInfo = toMapInfo(tiff.tags);
  return mapInfo
    ? { metadata: { envi: { interleave: 'bsq', fields: { 'map info': mapInfo } } } }
    : lost(path);
}
