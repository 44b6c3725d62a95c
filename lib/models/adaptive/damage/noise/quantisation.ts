/** Whether the data is rounded or counted. Either way, values may differ by whole steps and be sound. */
import { largest, mean, median, probePlace, smoothstep } from '../../../../core/statistics.js';
import { sliceCount, type FloatArray, type Tensor } from '../../../../core/tensor.js';
import type { LoadedTile } from '../../../loaded.js';
import type { Quantisation } from '../../model.js';
import {
  COMB,
  DARK_VARIANCE,
  FANO,
  PHOTON_PROBES,
  QUANTUM_PROBES,
  WHITE_SHOT_NOISE,
} from '../../tuning.js';
import { firstSliceOf } from '../../view.js';
import { Blocks, meanOf, sampleBlocks, type Imputed } from './blocks.js';
import { fitLowerLine, valueAt } from './curve.js';
import { bandRanges } from '../levels.js';

/** Some observed entries, each with that of the next pixel. */
export function neighboursIn({ data, shape }: Tensor<FloatArray>): number[][] {
  const step = shape[0] * shape[1] > 1 ? sliceCount(shape) : 1;
  const length = Math.min(QUANTUM_PROBES, data.length - step);
  return Array.from({ length }, (_, probe) => {
    const at = probePlace(probe, data.length - step);
    return [data[at], data[at + step]];
  }).filter(([value]) => !Number.isNaN(value));
}

/** Whether the values differ from their neighbours as dim counts do: by a variance of their mean. */
export function areCounts(pairs: readonly number[][], quantum: number): boolean {
  const whole = pairs.filter(([, next]) => !Number.isNaN(next));
  const values = whole.map(([value]) => value);
  const variance = mean(whole.map(([value, next]) => (value - next) ** 2 / 2));
  const light = mean(values) - Math.min(...values);
  const fano = variance / light / quantum;
  return fano > 1 / FANO && fano < FANO && light < COMB.mostPhotons * quantum;
}

/** The step between the values that the data takes, in its own units, or 0 if it has none. */
function quantumOf(pairs: readonly number[][]): number {
  const sample = new Float64Array(pairs.map(([value]) => value)).sort();
  const steps = sample
    .slice(1)
    .map((value, i) => value - sample[i])
    .filter((step) => step > 0);
  const least = Math.min(...steps);
  const neighbours = steps.filter((step) => step < 1.01 * least).length;
  if (neighbours >= Math.max(2, steps.length / 2)) return least;
  return sample.every(Number.isInteger) ? 1 : 0;
}

/** Values of a band, each beside its next neighbour. */
function pairsOf({ view, x }: Pick<Imputed, 'view' | 'x'>, slice: number): number[][] {
  const plane = view.shape[0] * view.shape[1];
  return Array.from({ length: Math.min(COMB.probes, plane - 1) }, (_, probe) => {
    const at = slice * plane + probePlace(probe, plane - 1);
    return [x[at], x[at + 1]];
  });
}

/** How closely the values keep to the multiples of a period, from 0 to 1, and where those lie. */
function combOf(pairs: readonly number[][], period: number): { depth: number; phase: number } {
  let [real, imaginary] = [0, 0];
  for (const [value] of pairs) {
    real += Math.cos((2 * Math.PI * value) / period);
    imaginary += Math.sin((2 * Math.PI * value) / period);
  }
  return { depth: Math.hypot(real, imaginary) / pairs.length, phase: Math.atan2(imaginary, real) };
}

/** Whole photons leave only read noise, in which neighbours are unrelated. Rare spikes leave the scene. */
function leavesScene(pairs: readonly number[][], photon: number): boolean {
  const { depth, phase } = combOf(pairs, photon);
  const rest = (value: number): number => Math.sin((2 * Math.PI * value) / photon - phase);
  const sizes = median(pairs.map(([value]) => Math.abs(rest(value))));
  const steps = median(pairs.map(([value, next]) => Math.abs(rest(value) - rest(next))));
  return depth > COMB.depth && steps < COMB.whiteness * sizes;
}

/** From the teeth of the histogram where those show, or else from the noise's growth with brightness. */
function photonIn(blocks: Blocks, pairs: number[][], dark: number, quantum: number): number {
  const spectra = blocks.flattest(PHOTON_PROBES.flat);
  if (!(meanOf(spectra, 'middle') < WHITE_SHOT_NOISE * meanOf(spectra, 'fine'))) return 0;
  const brightness = meanOf(spectra, 'brightness');
  const expected = meanOf(spectra, 'fine') / (brightness - dark);
  if (expected > quantum / FANO && expected < quantum * FANO) return quantum;
  const periods = Array.from(
    { length: COMB.periods },
    (_, i) => expected * COMB.from * COMB.step ** i,
  );
  const mayShow = expected * COMB.mostPhotons > brightness - dark && expected > quantum;
  // Salt and pepper would make two teeth.
  const values = pairs.map(([value]) => value);
  const ends = [Math.min(...values), Math.max(...values)];
  const inner = pairs.filter(([value]) => !ends.includes(value));
  const depths = mayShow ? periods.map((period) => combOf(inner, period).depth || 0) : [0];
  const best = depths.indexOf(largest(depths));
  const line = fitLowerLine(spectra.map((spectrum) => ({ ...spectrum, variance: spectrum.fine })));
  const photon =
    depths[best] > COMB.depth && best < periods.length - 1
      ? periods[best]
      : line.slope * smoothstep(valueAt(line, dark) / valueAt(line, brightness), DARK_VARIANCE);
  return photon > 0 && !leavesScene(pairs, photon) ? photon : 0;
}

export function measureQuantisation(
  tile: LoadedTile,
  { view, x, states }: Pick<Imputed, 'view' | 'x' | 'states'>,
): Promise<Quantisation> {
  const { session, settings, given, units } = tile;
  // Logarithms lie at no even steps.
  if (settings.scale === 'log') return Promise.resolve({ quantum: 0, photon: 0 });
  const neighbours = neighboursIn(given.tensor);
  const quantum = quantumOf(neighbours);
  if (areCounts(neighbours, quantum)) return Promise.resolve({ quantum, photon: quantum });
  const ranges = bandRanges(tile);
  return session.briefly(async () => {
    const cells = Math.min(
      PHOTON_PROBES.most,
      Math.max(PHOTON_PROBES.least, PHOTON_PROBES.all / view.bands),
    );
    const { records } = await sampleBlocks(session, view, x, states, cells);
    const step = Math.ceil(view.bands / PHOTON_PROBES.bands);
    const photons = [...records.keys()]
      .filter((band) => band % step === step >> 1)
      .map((band) => {
        const slice = firstSliceOf(view, band);
        const scale = units.scales[slice];
        const [blocks, pairs] = [new Blocks(records[band]), pairsOf({ view, x }, slice)];
        return scale * photonIn(blocks, pairs, ranges[2 * slice], quantum / scale);
      });
    return { quantum, photon: Math.max(0, median(photons)) };
  });
}
