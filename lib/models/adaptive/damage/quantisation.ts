/** Whether the data is rounded or counted. Either way, values may differ by whole steps and be sound. */
import { median, smoothstep } from '../../../core/statistics.js';
import type { FloatArray } from '../../../core/tensor.js';
import type { LoadedTile } from '../../loaded.js';
import type { Quantisation } from '../model.js';
import { DARK_VARIANCE, FANO, PHOTON_PROBES, QUANTUM_PROBES, WHITE_SHOT_NOISE } from '../tuning.js';
import { firstSliceOf } from '../view.js';
import { Blocks, meanOf, sampleBlocks, type Imputed } from './blocks.js';
import { fitLowerLine, valueAt } from './curve.js';
import { bandRanges } from './levels.js';

/** The step between the values that the data takes, in its own units, or 0 if it has none. */
function quantumOf(data: FloatArray): number {
  const sample = new Float64Array(Math.min(QUANTUM_PROBES, data.length))
    .map((_, probe) => data[Math.floor(((probe * Math.SQRT2) % 1) * data.length)])
    .filter((value) => !Number.isNaN(value))
    .sort();
  const steps = sample
    .slice(1)
    .map((value, i) => value - sample[i])
    .filter((step) => step > 0);
  const least = Math.min(...steps);
  const neighbours = steps.filter((step) => step < 1.01 * least).length;
  if (neighbours >= Math.max(2, steps.length / 2)) return least;
  return sample.every(Number.isInteger) ? 1 : 0;
}

function photonIn(blocks: Blocks, dark: number, quantum: number): number {
  const spectra = blocks.flattest(PHOTON_PROBES.flat);
  if (!(meanOf(spectra, 'middle') < WHITE_SHOT_NOISE * meanOf(spectra, 'fine'))) return 0;
  const brightness = meanOf(spectra, 'brightness');
  const fano = meanOf(spectra, 'fine') / (brightness - dark) / quantum;
  if (fano > 1 / FANO && fano < FANO) return quantum;
  const line = fitLowerLine(spectra.map((spectrum) => ({ ...spectrum, variance: spectrum.fine })));
  return line.slope * smoothstep(valueAt(line, dark) / valueAt(line, brightness), DARK_VARIANCE);
}

export function measureQuantisation(
  tile: LoadedTile,
  { view, x, states }: Pick<Imputed, 'view' | 'x' | 'states'>,
): Promise<Quantisation> {
  const { session, given, units } = tile;
  const [quantum, ranges] = [quantumOf(given.tensor.data), bandRanges(tile)];
  return session.briefly(async () => {
    const cells = Math.min(
      PHOTON_PROBES.most,
      Math.max(PHOTON_PROBES.least, PHOTON_PROBES.all / view.bands),
    );
    const records = await sampleBlocks(session, view, x, states, cells);
    const step = Math.ceil(view.bands / PHOTON_PROBES.bands);
    const photons = [...records.keys()]
      .filter((band) => band % step === step >> 1)
      .map((band) => {
        const slice = firstSliceOf(view, band);
        const scale = units.scales[slice];
        return scale * photonIn(new Blocks(records[band]), ranges[2 * slice], quantum / scale);
      });
    return { quantum, photon: Math.max(0, median(photons)) };
  });
}
