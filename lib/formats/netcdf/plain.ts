/** Writes a new NetCDF-4 or HDF5 file of one variable. */
import type { Dataset } from 'h5wasm/node';
import { sharedCalibration } from '../carry/extras.js';
import type { Output } from '../common/format.js';
import type { Attributes } from '../common/metadata.js';
import { encodedGap } from '../common/values.js';
import { openHdf5 } from '../hdf5/confined.js';
import { createDataset } from '../hdf5/datasets.js';
import { isFloat, viewOf } from '../storage/numbers.js';
import type { RawArray } from '../storage/raw-array.js';
import { lastName } from './catalogue.js';
import { designOf } from './design.js';
import { BARE_DIMENSION } from './enhanced.js';

function annotate(dataset: Dataset, attributes: Attributes = {}): void {
  for (const [name, value] of Object.entries(attributes)) {
    if (!value?.length) continue;
    // NetCDF takes text of a fixed length for characters, which is what older programs read.
    if (typeof value === 'string')
      dataset.create_attribute(name, value, null, `S${Buffer.byteLength(value)}`);
    else dataset.create_attribute(name, Float64Array.from(value));
  }
}

/** `array` has the axes in the file's order. */
export async function writePlain(
  path: string,
  array: RawArray,
  output: Output,
  signal?: AbortSignal,
): Promise<void> {
  const { format, shape, dtype, metadata } = output;
  const { dimensions, order, attributes, mapping } = designOf(output);
  const places = order.toSorted((a, b) => a - b);
  const scaling = metadata.scaling ?? sharedCalibration(metadata);
  const groups = (metadata.variable ?? 'data').split('/').slice(0, -1);
  // The dimensions and the mapping lie in the root group, so only there can names clash.
  const taken = new Set(mapping ? ['crs'] : []);
  const unique = (name: string, depth = 0): string => {
    if (depth > 0) return name;
    while (taken.has(name)) name += '_';
    return (taken.add(name), name);
  };
  const file = await openHdf5(path, 'w', true);
  try {
    const scales = dimensions.map(
      ({ name: given, coordinates, attributes: own, unlimited }, axis) => {
        if (!given) return undefined;
        const name = unique(given);
        const scale = file.create_dataset({
          name,
          data: Float64Array.from(coordinates ?? { length: shape[axis] }, (it, i) => it ?? i),
          ...(unlimited && { maxshape: [null], chunks: [shape[axis]] }),
        });
        scale.make_scale(
          coordinates ? name : `${BARE_DIMENSION}${String(shape[axis]).padStart(10)}`,
        );
        annotate(scale, own);
        return scale;
      },
    );
    const group = groups.reduce<Parameters<typeof createDataset>[0]>(
      (parent, name, depth) => parent.create_group(unique(name, depth), true),
      file,
    );
    const dataset = await createDataset(
      group,
      unique(lastName(metadata.variable ?? 'data'), groups.length),
      array,
      signal,
      dimensions.flatMap(({ unlimited }, axis) => (unlimited ? places.indexOf(order[axis]) : [])),
    );
    scales.forEach(
      (scale, axis) => scale && dataset.attach_scale(places.indexOf(order[axis]), scale.path),
    );
    if (metadata.nodata !== undefined || (metadata.nodataIsNan && isFloat(dtype))) {
      const fill = await encodedGap(dtype, metadata.nodata);
      dataset.create_attribute('_FillValue', viewOf(fill, dtype) as Float64Array);
    }
    annotate(dataset, {
      ...attributes,
      scale_factor: scaling && [scaling.slope],
      add_offset: scaling && [scaling.intercept],
      grid_mapping: mapping && 'crs',
    });
    if (mapping) annotate(file.create_dataset({ name: 'crs', data: 0, dtype: '<i4' }), mapping);
    if (format === 'netcdf') file.create_attribute('Conventions', 'CF-1.8', null, 'S6');
  } finally {
    file.close();
  }
}
