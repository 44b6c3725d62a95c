/** The noise that a tile reckons with: the user's, the whole scene's, or its own. */
import { rootMeanSquare } from '../../../core/statistics.js';
import type { FloatArray } from '../../../core/tensor.js';
import type { Sample } from '../../damage/blocks.js';
import { measureNoise } from '../../damage/noise.js';
import { noiseLevels } from '../../damage/nugget.js';
import type { Findings, Noise } from '../../problem.js';
import { unitsOfSlice, type Scene } from '../../scene.js';
import { bandOf, firstSliceOf, type View } from '../../view.js';

/** With a smaller share observed, blocks are mostly imputed, and single differences tell more. */
const WHOLE_BLOCKS = 0.7;

/** Among more outliers, the errors of their fills pass for faint noise, so it must be plain to count. */
const MANY_OUTLIERS = 0.05;

/** The standard deviation of noise with that grain, over its level. */
function deviationShare(grain: number): number {
  return 1 / (1 + 6 * grain);
}

function convert(noise: Noise, scene: Scene, view: View, to: 'user' | 'stack'): Noise {
  const bands = noise.bands.map(({ level, strength, curve, floor, ceiling }, band) => {
    const { offset, scale } = unitsOfSlice(scene, firstSliceOf(view, band));
    const value = (v: number): number =>
      to === 'user' ? offset + scale * v : (v - offset) / scale;
    const size = (v: number): number => (to === 'user' ? v * scale : v / scale);
    return {
      level: size(level),
      strength,
      ...(curve && {
        curve: curve.map(([at, deviation]) => [value(at), size(deviation)] as const),
      }),
      ...(floor !== undefined && { floor: value(floor) }),
      ...(ceiling !== undefined && { ceiling: value(ceiling) }),
    };
  });
  return { ...noise, bands };
}

async function whiteNoise(scene: Scene, { view, states }: Sample): Promise<Noise> {
  const levels = Array.from({ length: view.bands }, (): number[] => []);
  const ofSlices = await noiseLevels(scene, states);
  ofSlices.forEach((level, slice) => levels[bandOf(view, slice) % view.bands].push(level));
  const bands = levels.map(rootMeanSquare).map((level) => ({ level, strength: Number(level > 0) }));
  return { bands, grain: 0, correlation: 0 };
}

async function ownNoise(scene: Scene, sample: Sample, work: FloatArray): Promise<Noise> {
  const { rate, tile, data } = scene;
  if (rate + (tile.left?.count ?? 0) / data.length < WHOLE_BLOCKS) return whiteNoise(scene, sample);
  if (sample.outliers > MANY_OUTLIERS) {
    const white = await whiteNoise(scene, sample);
    if (white.bands.every(({ level }) => level === 0)) return white;
  }
  return (await measureNoise(scene, sample, work)) ?? whiteNoise(scene, sample);
}

/** In the user's units. `work` is overwritten. */
export async function noiseOf(scene: Scene, sample: Sample, work: FloatArray): Promise<Noise> {
  const { tile, settings } = scene;
  if (tile.noise?.bands.length === sample.view.bands) return tile.noise;
  const noise = convert(await ownNoise(scene, sample, work), scene, sample.view, 'user');
  if (settings.noise === undefined) return noise;
  const level = settings.noise / deviationShare(noise.grain);
  const bands = noise.bands.map((band) => ({
    ...band,
    level,
    strength: Number(level > 0),
    curve: undefined,
  }));
  return { ...noise, bands };
}

export function inStackUnits(noise: Noise, scene: Scene, view: View): Noise {
  return convert(noise, scene, view, 'stack');
}

export function findingsOf({
  bands,
  grain,
}: Noise): Required<Pick<Findings, 'noiseLevel' | 'noiseByBand'>> {
  const noiseByBand = bands.map(({ level, strength }) =>
    strength > 0 ? level * deviationShare(grain) : 0,
  );
  return { noiseLevel: rootMeanSquare(noiseByBand), noiseByBand };
}
