/** Measures the dense noise: in each band, at each brightness, and its grain. */
import { Pacer } from '../../../../core/async/pacing.js';
import { largest, mean, median, rootMeanSquare, smoothstep } from '../../../../core/statistics.js';
import type { FloatArray } from '../../../../core/tensor.js';
import { boundsOf, type LoadedTile } from '../../../loaded.js';
import type { BandNoise, Noise } from '../../model.js';
import {
  AT_CLIPPING,
  BLIND,
  CAMERA_GRAIN,
  CLIPPED_WITHIN,
  FINE_STEPS,
  FLAT_BLOCKS,
  NOISE_CELLS,
  NOISE_WORTH_REMOVING,
  PRINT,
  SOME_GRAIN,
  SPARSE_PHOTONS,
  SPECTRUM,
  TOO_STEEP,
  USUAL_BLOCKS,
  VARIATION,
} from '../../tuning.js';
import { firstSliceOf, linesOf } from '../../view.js';
import { bandRanges } from '../levels.js';
import {
  Blocks,
  meanOf,
  sampleBlocks,
  whiteVariance,
  type Imputed,
  type Spectrum,
} from './blocks.js';
import { componentsOf, ownShares, regressBands } from '../components.js';
import { blindError } from './blind.js';
import { fitLowerLine, valueAt, type Line, type Point } from './curve.js';
import { grainOf, type Grain } from './grain.js';
import { measureVariation, NO_VARIATION } from './variation.js';

const NONE: BandNoise = { level: 0, strength: 0 };

function pointsOf(spectra: readonly Spectrum[], grain?: Grain): Point[] {
  return spectra.map((spectrum) => {
    const white = whiteVariance(spectrum) * (grain?.white ?? 1);
    if (!grain) return { ...spectrum, variance: white };
    const plateau = grain.rise * Math.min(spectrum.coarse, grain.fall * spectrum.middle);
    return { ...spectrum, variance: white + grain.belief * (plateau - white) };
  });
}

interface Fit {
  line: Line;
  points: Point[];
  /** At the band's mean brightness. */
  variance: number;
}

function fitCurve(all: Point[], spectra: readonly Spectrum[], [low, high]: readonly number[]): Fit {
  const isClear = ({ brightness, variance }: Point): boolean =>
    Math.min(brightness - low, high - brightness) > CLIPPED_WITHIN * Math.sqrt(variance);
  const points = all.filter(isClear).length > 1 ? all.filter(isClear) : all;
  const line = fitLowerLine(points);
  const brightness = meanOf(spectra, 'brightness');
  const least = Math.min(...points.map(({ variance }) => variance));
  return { line, points, variance: Math.max(valueAt(line, brightness), least / 2) };
}

function bandNoiseOf(
  { line, points, variance }: Fit,
  [low, high]: readonly number[],
  quantum: number,
): BandNoise {
  const level = Math.sqrt(variance);
  const [first, last] = [points[0].brightness, points[points.length - 1].brightness];
  // The line is followed until the variance is half or four times what any flat block showed.
  const ends = [first, last].map((brightness) => valueAt(line, brightness));
  const least = Math.max(Math.min(...ends) / 2, variance / 30);
  const most = Math.max(...ends, least) * (line.slope > 0 ? 4 : 1);
  const knot = (at: number): [number, number] => [
    (at - line.intercept) / line.slope,
    Math.sqrt(at),
  ];
  const isClipped = (bound: number): boolean =>
    level > FINE_STEPS * quantum &&
    points.length > 1 &&
    valueAt(line, bound) > AT_CLIPPING.least * variance &&
    valueAt(line, bound) < AT_CLIPPING.most * variance;
  const sloped = Math.abs(line.slope * (last - first)) > 0.05 * variance;
  return {
    level,
    strength: 1,
    ...(sloped && { curve: [knot(least), knot(most)] }),
    ...(isClipped(low) && { floor: low }),
    ...(isClipped(high) && { ceiling: high }),
  };
}

function scaled(noise: BandNoise, factor: number): BandNoise {
  const curve = noise.curve?.map(([value, deviation]) => [value, factor * deviation] as const);
  return { ...noise, level: factor * noise.level, ...(curve && { curve }) };
}

/** For each band of counts that are mostly zero, whose variance is their mean (Keenan and Kotula, 2004). */
async function sparseNoise(
  tile: LoadedTile,
  { view, x, repeats, quantisation }: Imputed,
): Promise<BandNoise[] | undefined> {
  if (quantisation.photon === 0 || repeats < SPARSE_PHOTONS.repeats) return undefined;
  const { means } = await componentsOf(tile.session, view, x, new Float64Array(view.bands).fill(1));
  const ranges = bandRanges(tile);
  const counts = Array.from(means, (brightness, band) => {
    const slice = firstSliceOf(view, band);
    const [dark, photon] = [ranges[2 * slice], quantisation.photon / tile.units.scales[slice]];
    return { dark, photon, light: brightness - dark };
  });
  if (median(counts.map(({ light, photon }) => light / photon)) > SPARSE_PHOTONS.most)
    return undefined;
  return counts.map(({ dark, photon, light }) => {
    if (!(light > 0)) return NONE;
    const knot = (above: number): [number, number] => [dark + above, Math.sqrt(photon * above)];
    return {
      level: Math.sqrt(photon * light),
      strength: 1,
      curve: [knot(light / 4), knot(100 * light)],
    };
  });
}

/** A band's typical detail, a few entries wide. */
function contrastOf(blocks: Blocks): number {
  const detail = (share: number): number => meanOf(blocks.flattest(share, true), 'coarse');
  return Math.sqrt(detail(USUAL_BLOCKS) || detail(1));
}

/**
 * From 0 to 1: that a floor of white noise was seen, and not just the end of a falling spectrum.
 * Print has such a spectrum too, but repeats its values as only white noise of a few steps can.
 */
function whiteness(blocks: Blocks, { repeats, quantisation }: Imputed, quantum: number): number {
  const { middle = 0, fine = 0 } = blocks.flattest(FLAT_BLOCKS.picture, true).at(0) ?? {};
  const mayRepeat = quantisation.photon > 0 || fine < (FINE_STEPS * quantum) ** 2;
  const drawn = Math.max(
    smoothstep(repeats, PRINT.repeats) * smoothstep(middle / fine, PRINT.steepness),
    mayRepeat ? 0 : smoothstep(repeats, PRINT.surely),
  );
  return (1 - drawn) * (1 - smoothstep(middle / fine, TOO_STEEP));
}

/** The blocks of one stack, and the noise that they show. */
interface Reading {
  blocks: Blocks[];
  bands: BandNoise[];
}

/** Reads the noise from the same blocks of several stacks. */
class Meter {
  readonly pacer = new Pacer();
  readonly cells: number;
  corners: Float64Array = new Float64Array();
  #lit: Float64Array[] = [];

  constructor(
    private readonly tile: LoadedTile,
    private readonly sample: Imputed,
    readonly work: FloatArray,
  ) {
    const wanted = Math.max(NOISE_CELLS.least, NOISE_CELLS.all / sample.view.bands);
    this.cells = Math.min(NOISE_CELLS.most, wanted);
  }

  quantumOf(band: number): number {
    const { quantisation, view } = this.sample;
    return quantisation.quantum / this.tile.units.scales[firstSliceOf(view, band)];
  }

  /** The first stack gives the brightness of all. */
  async blocksOf(stack: FloatArray): Promise<Blocks[]> {
    const { view, states } = this.sample;
    const { records, corners } = await sampleBlocks(
      this.tile.session,
      view,
      stack,
      states,
      this.cells,
    );
    if (this.#lit.length === 0) [this.#lit, this.corners] = [records, corners];
    return this.pacer.map(view.bands, (band) => new Blocks(records[band], this.#lit[band]));
  }

  async read(blocks: Blocks[], share: number, grain?: Grain): Promise<Reading> {
    const bands = await this.pacer.map(blocks.length, (band) => {
      const spectra = blocks[band].flattest(share);
      if (spectra.length === 0) return NONE;
      const bounds = boundsOf(this.tile, firstSliceOf(this.sample.view, band));
      return bandNoiseOf(
        fitCurve(pointsOf(spectra, grain), spectra, bounds),
        bounds,
        this.quantumOf(band),
      );
    });
    return { blocks, bands };
  }
}

/** What other slices leave of a stack, and the noise of each band that this shows. */
interface Residual extends Reading {
  own: BandNoise[];
}

/** What regression on the other bands leaves of a spectrum. */
async function regressed(
  { session }: LoadedTile,
  { view, x }: Imputed,
  meter: Meter,
  contrasts: readonly number[],
): Promise<Residual> {
  const spreads = contrasts.map((contrast) => contrast || largest(contrasts.filter(Boolean)));
  const matrix = await regressBands(session, view, x, spreads, meter.work);
  const reading = await meter.read(await meter.blocksOf(meter.work), FLAT_BLOCKS.residual);
  const shares = await ownShares(
    matrix,
    reading.bands.map(({ level }) => level ** 2),
  );
  // Least squares also fits some of the noise: one sample's worth for each band.
  const kept = 1 - view.bands ** 2 / x.length;
  const own = reading.bands.map((noise, band) => scaled(noise, Math.sqrt(shares[band] / kept)));
  return { ...reading, own };
}

/** What the next channel, or else the next frame, leaves of a picture. It has twice the noise's variance. */
async function differenced(
  { session }: LoadedTile,
  { view, x }: Imputed,
  meter: Meter,
): Promise<Residual> {
  const axis = view.bands > 1 ? view.axis : 5 - view.axis;
  const { shape } = view;
  await session.run([
    { kernel: 'differ', shape, target: meter.work, source: x, axis, adjoint: false },
  ]);
  const reading = await meter.read(await meter.blocksOf(meter.work), FLAT_BLOCKS.picture);
  return { ...reading, own: reading.bands.map((noise) => scaled(noise, Math.SQRT1_2)) };
}

/** In the stack's units, or undefined if too few blocks are whole. `work` is overwritten. */
export function measureNoise(
  tile: LoadedTile,
  sample: Imputed,
  work: FloatArray,
): Promise<Noise | undefined> {
  const { session, given } = tile;
  const { view, x } = sample;
  const n = view.bands;
  const meter = new Meter(tile, sample, work);
  return session.briefly(async () => {
    const blocks = await meter.blocksOf(x);
    const contrasts = await meter.pacer.map(n, (band) => contrastOf(blocks[band]));
    if (!contrasts.some((contrast) => contrast > 0)) return undefined;
    const sparse = await sparseNoise(tile, sample);
    if (sparse) return { bands: sparse, grain: 0, peak: 1, correlation: 0 };

    const grain = n < SPECTRUM ? await grainOf(session, sample, work, meter.cells) : undefined;
    const picture = await meter.read(blocks, FLAT_BLOCKS.picture, grain);
    let residual: Residual | undefined;
    if (n >= SPECTRUM) residual = await regressed(tile, sample, meter, contrasts);
    // The changes of grain, and of noise under texture, cannot be told from the scene's.
    else if (grain && grain.belief < SOME_GRAIN[1]) {
      if (n * view.frames > 1) residual = await differenced(tile, sample, meter);
      else if (grain.white > VARIATION.white) residual = { ...picture, own: picture.bands };
    }
    const { variation, gain, isCurved } = residual
      ? measureVariation(view, linesOf(view, given.origin), meter.corners, residual)
      : NO_VARIATION;
    // Where the noise varies, the flattest blocks show only its least.
    const measured = picture.bands.map((noise, band) => {
      const own = residual?.own[band] ?? noise;
      if (variation) return scaled(isCurved ? own : { ...own, curve: undefined }, Math.sqrt(gain));
      return n >= SPECTRUM && own.level < 1.25 * noise.level ? own : noise;
    });
    const deviation = rootMeanSquare(measured.map(({ level }) => level)) / (grain?.peak ?? 1);
    const bound = grain ? await blindError(sample, grain.belief > 0 ? BLIND.hole : 0) : Infinity;
    const factor = Math.min(1, (BLIND.margin * bound) / (deviation || 1));
    const bands = measured.map((noise) => scaled(noise, factor));

    const white = (): number => whiteness(blocks[n >> 1], sample, meter.quantumOf(n >> 1));
    const trust = grain ? Math.max(smoothstep(grain.belief, SOME_GRAIN), white()) : 1;
    const ratios = bands.map(({ level }, band) => level / contrasts[band] || 0);
    const ramp = NOISE_WORTH_REMOVING[n < SPECTRUM ? 'picture' : 'spectrum'];
    const typical = n < SPECTRUM ? mean(ratios) : median(ratios);
    return {
      variation,
      grain: CAMERA_GRAIN * (grain?.belief ?? 0),
      peak: grain?.peak ?? 1,
      correlation: (grain?.belief ?? 0) * (grain?.correlation ?? 0),
      bands: bands.map((noise, band) => ({
        ...noise,
        strength: noise.level > 0 ? trust * smoothstep(Math.max(typical, ratios[band]), ramp) : 0,
      })),
    };
  });
}
