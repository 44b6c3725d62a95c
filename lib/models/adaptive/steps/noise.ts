/** The noise that a tile reckons with: the whole scene's, the user's, or its own. */
import { rootMeanSquare } from '../../../core/statistics.js';
import { unitAt } from '../../loaded.js';
import type { Findings } from '../../problem.js';
import { measureNoise } from '../damage/noise/measure.js';
import { isInterlaced, noiseLevels } from '../damage/noise/nugget.js';
import type { Noise, StretchModel } from '../model.js';
import { MANY_OUTLIERS, SPECTRUM, WHOLE_BLOCKS } from '../tuning.js';
import { bandOf, firstSliceOf } from '../view.js';
import { imputedOf, type Denoising } from './states.js';

/** What a band's level is multiplied by to give the noise's standard deviation, in the user's units. */
function unitOf(tile: Denoising, { peak }: Noise, band: number): number {
  return unitAt(tile, firstSliceOf(tile.view, band)) / peak;
}

async function whiteNoise(tile: Denoising): Promise<Noise> {
  const { view, states } = tile;
  const levels = Array.from({ length: view.bands }, (): number[] => []);
  const ofSlices = await noiseLevels(tile, states);
  ofSlices.forEach((level, slice) => levels[bandOf(view, slice) % view.bands].push(level));
  const bands = levels.map(rootMeanSquare).map((level) => ({ level, strength: Number(level > 0) }));
  return { bands, grain: 0, peak: 1, correlation: 0 };
}

async function ownNoise(tile: Denoising): Promise<Noise> {
  const { rate, given, data, shares, work, view } = tile;
  const enough = WHOLE_BLOCKS[view.bands < SPECTRUM ? 'picture' : 'spectrum'];
  if (rate + (given.left?.count ?? 0) / data.length < enough) return whiteNoise(tile);
  if (isInterlaced(tile, 0) || isInterlaced(tile, 1)) return whiteNoise(tile);
  if (shares.outliers > MANY_OUTLIERS) {
    const white = await whiteNoise(tile);
    if (white.bands.every(({ level }) => level === 0)) return white;
  }
  return (await measureNoise(tile, await imputedOf(tile), work[1])) ?? whiteNoise(tile);
}

/** Fits it on the tile, unless the model's is of the same bands, and was not measured among stripes at a slant. */
export async function fitNoise(tile: Denoising, scene: StretchModel): Promise<Noise> {
  const { settings, view } = tile;
  const isSlanted = tile.corrections.some(({ course }) => course.slant);
  if (scene.noise?.bands.length === view.bands && !isSlanted) return scene.noise;
  const noise = await ownNoise(tile);
  const { noise: given } = settings;
  if (given === undefined) return noise;
  const bands = noise.bands.map((own, band) => {
    const level = given / unitOf(tile, noise, band);
    return { ...own, level, strength: Number(level > 0), curve: undefined };
  });
  return { ...noise, bands, variation: undefined };
}

export function isFiltered({ settings }: Denoising, { bands }: Noise): boolean {
  return (settings.remove?.includes('noise') ?? true) && bands.some(({ strength }) => strength > 0);
}

export function findingsOf(
  tile: Denoising,
  noise: Noise,
): Pick<Findings, 'noiseLevel' | 'noiseByBand'> {
  const noiseByBand = noise.bands.map(({ level, strength }, band) =>
    strength > 0 ? level * unitOf(tile, noise, band) : 0,
  );
  return { noiseLevel: rootMeanSquare(noiseByBand), noiseByBand };
}
