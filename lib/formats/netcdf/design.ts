/** The dimensions and attributes of a new variable, after the CF conventions. */
import type { Kind } from '../../core/tensor.js';
import { gridOf, wktOf } from '../carry/grid.js';
import { mappingOfWkt, metresPerUnit } from '../carry/projection.js';
import type { Output } from '../common/format.js';
import type { Dimension, Metadata } from '../common/metadata.js';

type Described = Pick<Output, 'format' | 'shape' | 'metadata'>;

export interface Design extends NonNullable<Metadata['dataset']> {
  /** The parts of the metadata that it keeps. */
  keeps: string[];
}

/** Names that read back as the same axes. The last ones apply where there are fewer axes. */
const TRAILING: Partial<Record<Kind, string[]>> = {
  timeseries: ['band', 'time'],
  video: ['channel', 'frame'],
};

/** By their metres. */
const LENGTH_UNITS = new Map([
  ['1.0000000', 'm'],
  ['0.3048000', 'ft'],
  ['0.3048006', 'US_survey_foot'],
]);

function trailingNames({ shape, metadata: { kind, wavelengths } }: Described): string[] {
  const count = shape.length - 2;
  const bands = wavelengths?.length === shape[2] ? 'wavelength' : 'band';
  const usual =
    kind === 'volume'
      ? ['z', 'time']
      : kind === 'hyperspectral' || kind === 'image'
        ? [bands, 'frame']
        : [];
  const names = (kind && TRAILING[kind]?.slice(-count)) ?? usual;
  return Array.from({ length: count }, (_, axis) =>
    names.length >= count ? names[axis] : `axis${axis + 2}`,
  );
}

/** The dimensions of a tensor that had none, in the order that CF recommends: rows and columns last. */
function invented(output: Described): Design {
  const { shape, metadata } = output;
  const { times, wavelengths, wavelengthUnits: units } = metadata;
  const grid = gridOf(metadata);
  const [x, a, b, y, d, e] = grid?.transform ?? [];
  const isPlaced = b === 0 && d === 0;
  const wkt = isPlaced ? wktOf(grid) : undefined;
  const isDegrees = /^GEO[GD]/.test(wkt ?? '');
  const metres = metresPerUnit(wkt);
  const length = wkt && (LENGTH_UNITS.get(metres.toFixed(7)) ?? `${metres} m`);
  const along = (axis: 0 | 1, start: number, step: number): Dimension => {
    const name = 'yx'[axis];
    if (!isPlaced) return { name };
    const coordinates = Array.from({ length: shape[axis] }, (_, i) => start + (i + 0.5) * step);
    return isDegrees
      ? {
          name: ['lat', 'lon'][axis],
          coordinates,
          attributes: {
            standard_name: ['latitude', 'longitude'][axis],
            units: ['degrees_north', 'degrees_east'][axis],
          },
        }
      : {
          name,
          coordinates,
          attributes: {
            standard_name: `projection_${name}_coordinate`,
            axis: name.toUpperCase(),
            units: length,
          },
        };
  };
  // The files of a series have the dimensions of a plane, to which the dates are added.
  const { dataset } = metadata;
  const isPlane =
    dataset?.dimensions.length === 2 &&
    dataset.dimensions.every(
      ({ name, coordinates }, axis) => name && coordinates?.length === shape[axis],
    );
  const plane = isPlane ? dataset : undefined;
  const keeps = plane
    ? ['dataset', 'grid', 'projection']
    : isPlaced
      ? ['grid', ...(wkt ? ['projection'] : [])]
      : [];
  const trailing = trailingNames(output).map((name, axis): Dimension => {
    if (name === 'time' && times?.length === shape[axis + 2]) {
      keeps.push('times');
      return { name, coordinates: times, attributes: { units: 'days since 1970-01-01' } };
    }
    if (name !== 'wavelength') return { name };
    keeps.push('wavelengths');
    return { name, coordinates: wavelengths, attributes: { units } };
  });
  const order = shape.map((_, axis) =>
    axis < 2 ? shape.length - 2 + axis : shape.length - 1 - axis,
  );
  return {
    dimensions: [...(plane?.dimensions ?? [along(0, y, e), along(1, x, a)]), ...trailing],
    order,
    attributes: {},
    mapping: plane ? plane.mapping : wkt ? mappingOfWkt(wkt) : undefined,
    keeps,
  };
}

export function designOf(output: Described): Design {
  const {
    format,
    shape,
    metadata: { dataset },
  } = output;
  const fits =
    dataset?.dimensions.length === shape.length &&
    dataset.dimensions.every(
      ({ coordinates }, axis) => (coordinates?.length ?? shape[axis]) === shape[axis],
    );
  if (dataset && fits && (format === 'hdf5' || dataset.dimensions.every(({ name }) => name)))
    return { ...dataset, keeps: ['dataset', 'grid', 'projection', 'times', 'wavelengths'] };
  const own =
    format === 'netcdf'
      ? invented(output)
      : { dimensions: [], order: [...shape.keys()], keeps: [] };
  return {
    ...own,
    attributes: dataset?.attributes ?? {},
    keeps: [...own.keeps, ...(fits ? ['dataset'] : [])],
  };
}
