/** Into the solver's units and layout, and back. */
import { ChunkStream } from '../core/chunk-stream.js';
import { TctvError } from '../core/errors.js';
import { inChunks } from '../core/pacing.js';
import type { Session } from '../core/session.js';
import { sliceCount, type FloatArray } from '../core/tensor.js';
import type { Task, Tile } from './problem.js';

/** The observed values' extent. */
export interface Extent {
  observed: number;
  /** About their median. */
  centre: number;
  /** The least and greatest, leaving out the extreme ones. */
  least: number;
  greatest: number;
  /** The count of those that lie far beyond all the others, such as hot pixels. */
  extreme: number;
}

/** A stack holds (value − offset) / scale. */
export interface Units {
  offset: number;
  scale: number;
}

/** A further offset and scale for each slice, which a model may choose. */
export interface SliceUnits {
  offsets: Float64Array;
  scales: Float64Array;
}

/** A result, and which of the user's values it replaces. */
export interface Estimate {
  x: FloatArray;
  replace: 'gaps' | 'outliers' | 'all';
  /** Non-zero at the outliers, and NaN where the user's value stays. */
  outlying?: FloatArray;
  /** The error expected of each entry. */
  uncertainty?: FloatArray;
  slices?: SliceUnits;
}

const SAMPLE = 255;
const EXPONENTS = 2048;

/** Extreme values are at most this share, and lie beyond a void of this many doublings. */
const EXTREME_SHARE = 0.01;
const EXTREME_VOID = 6;

/** In denoising there may be many more, such as an unmarked −9999, if they are scattered. */
const SCATTERED_EXTREME_SHARE = 0.6;
const SCATTER_PROBES = 8000;

/** Extreme values are held this many extents away: still outliers, but no longer the only thing seen. */
const EXTREME_REACH = 2;

/** The median of some observed values from all over the data. */
async function sampleCentre(data: FloatArray): Promise<number> {
  const sample: number[] = [];
  const starts = Math.min(SAMPLE, data.length);
  let [probe, at] = [0, 0];
  await inChunks(data.length, (_, end) => {
    while (at < end) {
      if (Number.isNaN(data[at])) {
        at++;
        continue;
      }
      sample.push(data[at]);
      // The jitter keeps the probes from all falling on one band.
      probe++;
      at = Math.max(
        at + 1,
        Math.floor(((probe + ((probe * Math.SQRT2) % 1)) * data.length) / starts),
      );
    }
  });
  if (sample.length === 0) {
    const message =
      'The data or its mask changed during the call. Leave both alone until it has finished.';
    throw new TctvError('INPUT_CHANGED', message);
  }
  return sample.sort((a, b) => a - b)[sample.length >> 1];
}

interface Bin {
  exponent: number;
  count: number;
  least: number;
  greatest: number;
}

function countOf(bins: readonly Bin[]): number {
  return bins.reduce((sum, bin) => sum + bin.count, 0);
}

function withoutExtremes(bins: readonly Bin[], share: number): readonly Bin[] {
  const first = bins.findIndex((bin, i) => {
    if (i === 0 || bin.exponent - bins[i - 1].exponent <= EXTREME_VOID) return false;
    // Entries that equal the centre say nothing about the scale.
    const below = countOf(bins.slice(0, i).filter(({ exponent }) => exponent > 0));
    return below >= 8 && countOf(bins.slice(i)) <= Math.max(1, share * below);
  });
  return first < 0 ? bins : bins.slice(0, first);
}

function extentOf(bins: readonly Bin[]): Pick<Extent, 'least' | 'greatest'> {
  return {
    least: Math.min(...bins.map((bin) => bin.least)),
    greatest: Math.max(...bins.map((bin) => bin.greatest)),
  };
}

/** Whether the values outside the bins mostly stand alone, as outliers do and bright objects do not. */
function areScattered({ data, shape }: Tile['tensor'], bins: readonly Bin[]): boolean {
  const { least, greatest } = extentOf(bins);
  const isExtreme = (at: number): boolean => data[at] < least || data[at] > greatest;
  const step = shape[0] * shape[1] > 1 ? sliceCount(shape) : 1;
  let alone = 0;
  for (let probe = 0; probe < SCATTER_PROBES; probe++) {
    const at = Math.floor(((probe * Math.SQRT2) % 1) * (data.length - step));
    if (isExtreme(at)) alone += isExtreme(at + step) ? -1 : Number(!Number.isNaN(data[at + step]));
  }
  return alone > 0;
}

function reachOf({ least, greatest }: Extent): Pick<Extent, 'least' | 'greatest'> {
  const reach = EXTREME_REACH * (greatest - least);
  return { least: least - reach, greatest: greatest + reach };
}

export class Transfer {
  readonly #session: Session;
  readonly #tile: Tile;
  readonly #chunks: ChunkStream;

  constructor(session: Session, tile: Tile) {
    this.#session = session;
    this.#tile = tile;
    this.#chunks = new ChunkStream(session, tile.tensor.shape);
  }

  async measureExtent(task: Task): Promise<Extent> {
    const { tensor } = this.#tile;
    const centre = await sampleCentre(tensor.data);
    const bins = this.#session.doubles(3 * EXPONENTS);
    await this.#chunks.stream(tensor, {
      kernel: 'extent',
      ...this.#chunks.buffers,
      pivot: centre,
      bins,
    });
    const filled: Bin[] = [];
    for (let exponent = 0; exponent < EXPONENTS; exponent++) {
      const at = 3 * exponent;
      if (bins[at] > 0)
        filled.push({ exponent, count: bins[at], least: bins[at + 1], greatest: bins[at + 2] });
    }
    if (!Object.values(extentOf(filled)).every(Number.isFinite)) {
      const message =
        'An entry became infinite during the call. Leave the data alone until it has finished.';
      throw new TctvError('NOT_FINITE', message);
    }
    const boldly = withoutExtremes(filled, SCATTERED_EXTREME_SHARE);
    const scattered = task === 'denoise' && boldly !== filled && areScattered(tensor, boldly);
    const ordinary = scattered ? boldly : withoutExtremes(filled, EXTREME_SHARE);
    return {
      observed: countOf(filled),
      centre,
      ...extentOf(ordinary),
      extreme: countOf(filled) - countOf(ordinary),
    };
  }

  /** The data as a stack. In a completion extreme values become gaps, so that they do not spread. */
  async load(extent: Extent, units: Units, task: Task): Promise<FloatArray> {
    const { tensor } = this.#tile;
    const x = this.#session.floats(tensor.data.length);
    await this.#chunks.stream(tensor, {
      kernel: 'load',
      ...this.#chunks.buffers,
      x,
      ...units,
      ...reachOf(extent),
      drop: task === 'complete',
    });
    return x;
  }

  /** Writes the result and the outliers into the tile, and counts the outliers. */
  async store(
    { x, replace, outlying, uncertainty, slices }: Estimate,
    extent: Extent,
    units: Units,
  ): Promise<number> {
    const { tensor, outliers: target, bounds } = this.#tile;
    // An overflow must stay infinite, to be refused.
    const [low, high] = (bounds ?? [-Infinity, Infinity]).map((bound) =>
      Math.abs(bound) < Number.MAX_VALUE ? bound : bound * Infinity,
    );
    const limits = { ...reachOf(extent), low, high };
    const { buffers } = this.#chunks;
    const session = this.#session;
    const offsets = session.doubles(sliceCount(tensor.shape));
    const scales = session.doubles(offsets.length);
    for (let slice = 0; slice < offsets.length; slice++) {
      offsets[slice] = units.offset + units.scale * (slices?.offsets[slice] ?? 0);
      scales[slice] = units.scale * (slices?.scales[slice] ?? 1);
    }
    const [outliers, found] = [session.doubles(buffers.capacity), session.doubles(1)];
    await this.#chunks.stream(
      tensor,
      {
        kernel: 'store',
        ...buffers,
        x,
        offsets,
        scales,
        ...limits,
        replace,
        outlying,
        outliers,
        found,
      },
      (begin, count) => {
        tensor.data.set(buffers.chunk.subarray(0, count), begin);
        target?.set(outliers.subarray(0, count), begin);
      },
    );
    const { uncertainty: errors } = this.#tile;
    if (uncertainty && errors) {
      const unbounded = { least: -Infinity, greatest: Infinity, low: 0, high: Infinity };
      await this.#chunks.stream(
        { data: errors, shape: tensor.shape },
        {
          kernel: 'store',
          ...buffers,
          x: uncertainty,
          offsets: offsets.fill(0),
          scales,
          ...unbounded,
          replace: 'all',
          outliers,
          found,
        },
        (begin, count) => errors.set(buffers.chunk.subarray(0, count), begin),
      );
    }
    return found[0];
  }
}
