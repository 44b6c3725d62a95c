/** Into the solver's units and layout, and back. */
import { ChunkStream } from '../core/chunk-stream.js';
import { TctvError } from '../core/errors.js';
import { floatOf } from '../core/floats.js';
import type { Session } from '../core/session.js';
import { sliceCount } from '../core/tensor.js';
import { measureExtent } from './extent.js';
import type { Estimate, Extent, LoadedTile } from './loaded.js';
import type { Settings, Tile } from './problem.js';

/** Extreme values are held this many extents away: still outliers, but no longer the only thing seen. */
const EXTREME_REACH = 2;

/** A filled value or an outlier can be larger than any input, and so too large for its type. */
const OVERFLOW =
  "The result overflowed the data's number type. If the largest values mark gaps, give them as nodata (--nodata); otherwise use smaller units.";

export interface Unit {
  offset: number;
  scale: number;
}

/** How a model wants its data. */
export interface Scaling {
  /** The offset must lie among the slice's ordinary values. */
  ofSlice: (slice: number) => Unit;
  /** A further unit for all slices, once their extent in those units is known. */
  ofAll: (extent: Extent) => Unit;
}

function reachOf({ least, greatest }: Extent): Pick<Extent, 'least' | 'greatest'> {
  const reach = EXTREME_REACH * (greatest - least);
  return { least: least - reach, greatest: greatest + reach };
}

/** In a completion extreme values become gaps, so that they do not spread. */
export async function loadTile(
  session: Session,
  given: Tile,
  settings: Settings,
  scaling: Scaling,
): Promise<LoadedTile> {
  const { tensor } = given;
  const { shape } = tensor;
  const [offsets, scales] = [0, 1].map(() => session.doubles(sliceCount(shape)));
  const units = { offsets, scales };
  for (let slice = 0; slice < scales.length; slice++)
    ({ offset: offsets[slice], scale: scales[slice] } = scaling.ofSlice(slice));
  const data = session.floats(tensor.data.length);
  const chunks = new ChunkStream(session, shape, floatOf(tensor.data));
  const rough = await measureExtent(session, chunks, tensor, units, settings.task);

  const { offset, scale } = scaling.ofAll(rough);
  for (let slice = 0; slice < scales.length; slice++) {
    offsets[slice] += scales[slice] * offset;
    scales[slice] *= scale;
  }
  const convert = (value: number): number => (value - offset) / scale;
  const [least, greatest] = [rough.least, rough.greatest].map(convert);
  const extent = { ...rough, least, greatest, ends: rough.ends.map(convert) };
  await chunks.stream(tensor, {
    kernel: 'load',
    ...chunks.buffers,
    ...units,
    ...reachOf(extent),
    x: data,
    drop: settings.task === 'complete',
  });
  const rate = extent.observed / data.length;
  return { session, settings, shape, data, rate, extent, given, units };
}

/** Writes the result and any second layer into the tile as it was given, and counts the outliers. */
export async function storeTile(
  { session, settings, shape, extent, given, units }: LoadedTile,
  { x, replace, outlying, uncertainty }: Estimate,
): Promise<number> {
  const { tensor, bounds, floor = -Infinity } = given;
  // An overflow must stay infinite, to be refused.
  const [low, high] = (bounds ?? [-Infinity, Infinity]).map((bound) =>
    Math.abs(bound) < Number.MAX_VALUE ? bound : bound * Infinity,
  );
  const result = {
    low: Math.min(Math.max(low, floor), high),
    high,
    logarithms: settings.scale === 'log',
  };
  const chunks = new ChunkStream(session, shape, floatOf(tensor.data));
  const { chunk, capacity } = chunks.buffers;
  const [outliers, found] = [given.outliers && chunks.allocate(capacity), session.doubles(2)];
  const store = { kernel: 'store', ...chunks.buffers, ...units, outliers, found } as const;
  await chunks.stream(
    tensor,
    { ...store, ...reachOf(extent), ...result, x, replace, outlying },
    (begin, count) => {
      tensor.data.set(chunk.subarray(0, count), begin);
      if (outliers) given.outliers?.set(outliers.subarray(0, count), begin);
    },
  );
  if (found[1] > 0) throw new TctvError('NUMERICAL_FAILURE', OVERFLOW);
  const errors = given.uncertainty;
  if (uncertainty && errors) {
    const unbounded = { least: -Infinity, greatest: Infinity, low: 0, high: Infinity };
    const offsets = session.doubles(units.offsets.length);
    await chunks.stream(
      { data: errors, shape },
      { ...store, ...unbounded, offsets, x: uncertainty, replace: 'all' },
      (begin, count) => errors.set(chunk.subarray(0, count), begin),
    );
  }
  return found[0];
}
