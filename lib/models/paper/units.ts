/** The paper's models take all slices in one unit. */
import { inChunks } from '../../core/async/pacing.js';
import { median } from '../../core/statistics.js';
import type { FloatArray } from '../../core/tensor.js';
import type { Extent } from '../loaded.js';
import type { Settings } from '../problem.js';
import type { Scaling, Unit } from '../transfer.js';

const SAMPLE = 255;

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
  return median(sample);
}

export async function paperScaling(
  data: FloatArray,
  { model, schedule }: Settings,
): Promise<Scaling> {
  const centre = await sampleCentre(data);
  const ofAll = ({ least, greatest }: Extent): Unit => {
    if (least === greatest) return { offset: least, scale: 1 };
    // A nuclear norm changes with an offset, unless it is of a difference.
    if (model === 'tnn' || model === 'tnn-tv')
      return { offset: -centre, scale: Math.max(-centre - least, centre + greatest) };
    // The paper's first penalty assumes values from 0 to 1.
    const scale = Math.min(greatest - least, Number.MAX_VALUE);
    return { offset: schedule === 'paper' ? least : 0, scale };
  };
  return { ofSlice: () => ({ offset: centre, scale: 1 }), ofAll };
}
