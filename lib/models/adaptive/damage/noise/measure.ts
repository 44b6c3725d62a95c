/** Measures the dense noise: in each band, at each brightness, and its grain. */
import { Pacer } from '../../../../core/async/pacing.js';
import { largest, mean, median, smoothstep } from '../../../../core/statistics.js';
import type { FloatArray } from '../../../../core/tensor.js';
import { boundsOf, type LoadedTile } from '../../../loaded.js';
import type { BandNoise, Noise } from '../../model.js';
import {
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
  TEXTURE_LEFT,
  TOO_STEEP,
  USUAL_BLOCKS,
  VARIATION,
} from '../../tuning.js';
import { firstSliceOf, linesOf } from '../../view.js';
import { bandRanges } from '../levels.js';
import { Blocks, meanOf, sampleBlocks, type Imputed, type Spectrum } from './blocks.js';
import { componentsOf, ownShares, regressBands } from '../components.js';
import { fitLowerLine, valueAt, type Line, type Point } from './curve.js';
import { grainOf, type Grain } from './grain.js';
import { measureVariation } from './variation.js';

const NONE: BandNoise = { level: 0, strength: 0 };

/** The white part of a spectrum: its nugget. */
function whiteVariance({ middle, fine }: Spectrum): number {
  return Math.max(0, fine - TEXTURE_LEFT * (middle - fine), fine / 4);
}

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
    Math.abs(valueAt(line, bound) / variance - 1) < 0.4;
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
): Promise<BandNoise[]> {
  if (quantisation.photon === 0 || repeats < SPARSE_PHOTONS.repeats) return [];
  const { means } = await componentsOf(tile.session, view, x, new Float64Array(view.bands).fill(1));
  const ranges = bandRanges(tile);
  const counts = Array.from(means, (brightness, band) => {
    const slice = firstSliceOf(view, band);
    const [dark, photon] = [ranges[2 * slice], quantisation.photon / tile.units.scales[slice]];
    return { dark, photon, light: brightness - dark };
  });
  if (median(counts.map(({ light, photon }) => light / photon)) > SPARSE_PHOTONS.most) return [];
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

/** In the stack's units, or undefined if too few blocks are whole. `work` is overwritten. */
export function measureNoise(
  tile: LoadedTile,
  sample: Imputed,
  work: FloatArray,
): Promise<Noise | undefined> {
  const { session } = tile;
  const { view, x, states } = sample;
  const n = view.bands;
  const pacer = new Pacer();
  const cells = Math.min(NOISE_CELLS.most, Math.max(NOISE_CELLS.least, NOISE_CELLS.all / n));
  const bounds = (band: number): number[] => boundsOf(tile, firstSliceOf(view, band));
  const quantum = (band: number): number =>
    sample.quantisation.quantum / tile.units.scales[firstSliceOf(view, band)];
  return session.briefly(async () => {
    const { records, corners } = await sampleBlocks(session, view, x, states, cells);
    const pictures = await pacer.map(n, (band) => new Blocks(records[band]));
    const contrasts = await pacer.map(n, (band) => contrastOf(pictures[band]));
    if (!contrasts.some((contrast) => contrast > 0)) return undefined;
    const grain = n < SPECTRUM ? await grainOf(session, sample, work, cells) : undefined;
    const measure = (blocks: Blocks, band: number, share: number): BandNoise => {
      const spectra = blocks.flattest(share);
      if (spectra.length === 0) return NONE;
      const points = pointsOf(spectra, grain);
      return bandNoiseOf(fitCurve(points, spectra, bounds(band)), bounds(band), quantum(band));
    };
    let bands = await pacer.map(n, (band) => measure(pictures[band], band, FLAT_BLOCKS.picture));

    let [blocks, expected] = [pictures, bands];
    if (n >= SPECTRUM) {
      const spreads = contrasts.map((contrast) => contrast || largest(contrasts.filter(Boolean)));
      const matrix = await regressBands(session, view, x, spreads, work);
      const { records: rest } = await sampleBlocks(session, view, work, states, cells);
      blocks = await pacer.map(n, (band) => new Blocks(rest[band], records[band]));
      const alone = await pacer.map(n, (band) => measure(blocks[band], band, FLAT_BLOCKS.residual));
      expected = alone;
      const shares = await ownShares(
        matrix,
        alone.map(({ level }) => level ** 2),
      );
      // Least squares also fits some of the noise: one sample's worth for each band.
      const kept = 1 - (n * n) / x.length;
      bands = alone.map((noise, band) => {
        const own = scaled(noise, Math.sqrt(shares[band] / kept));
        return own.level < 1.25 * bands[band].level ? own : bands[band];
      });
    }

    const sparse = await sparseNoise(tile, sample);
    // The changes of grain, of sparse counts and of noise under texture cannot be told from the scene's.
    const isPlain =
      sparse.length === 0 &&
      (!grain || (grain.belief < SOME_GRAIN[1] && grain.white > VARIATION.white));
    const { variation, gain } = isPlain
      ? measureVariation(view, linesOf(view, tile.given.origin), { blocks, corners }, expected)
      : { gain: 1 };
    bands = bands.map((noise, band) => sparse.at(band) ?? scaled(noise, Math.sqrt(gain)));
    const trust = grain
      ? Math.max(
          smoothstep(grain.belief, SOME_GRAIN),
          whiteness(pictures[n >> 1], sample, quantum(n >> 1)),
        )
      : 1;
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
