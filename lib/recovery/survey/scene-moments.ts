/** Learns once for all the tiles how the slices vary together, wherever they are observed. */
import { allocate, type Float } from '../../core/floats.js';
import { entryCount, sliceCount, type FloatArray } from '../../core/tensor.js';
import type { Source } from '../../core/window.js';
import type { Control, Moments, Settings } from '../../models/problem.js';
import { MOST_TOGETHER } from '../../models/view.js';
import { tileCount, type Tiling } from '../tiles/cut.js';
import { cropAt } from './crops.js';

/** Many small crops meet more kinds of ground than a few large ones, but each is a read. */
const CROPS = { side: 6, count: 400 };

/** Gaps are scattered if there are this many, and they empty the crops' slices within so many errors of chance. */
const SCATTERED = { missing: 0.05, errors: 4 };

/** So many crops for each tile are enough to tell that. */
const TELLING = 12;

/** The observed entries of a crop, and the slices that have none. */
function countCrop(data: FloatArray, slices: number): [observed: number, lost: number] {
  let [observed, lost] = [0, 0];
  for (let slice = 0; slice < slices; slice++) {
    const before = observed;
    for (let at = slice; at < data.length; at += slices) observed += +!Number.isNaN(data[at]);
    lost += +(observed === before);
  }
  return [observed, lost];
}

/**
 * Undefined where there is one slice, where the tiles or the model do not hold them all together,
 * and where the gaps are scattered, since no kriging is then done.
 */
export async function measureSceneMoments(
  marked: Source<FloatArray>,
  { settings, float, spans }: Tiling & { settings: Settings; float: Float },
  control: Control,
): Promise<Moments | undefined> {
  const { shape } = marked;
  const slices = sliceCount(shape);
  if (slices < 2 || slices > MOST_TOGETHER || spans.slice(2).some(({ length }) => length > 1))
    return undefined;
  const crop = shape.map((length, axis) => (axis < 2 ? Math.min(length, CROPS.side) : length));
  // One under another, with a row of gaps between, across which no gradient is taken.
  const spaced = crop.with(0, crop[0] + 1);
  const data = allocate(float, CROPS.count * entryCount(spaced)).fill(NaN);
  const telling = Math.min(CROPS.count, TELLING * tileCount({ spans }));
  let [observed, lost] = [0, 0];
  for (let count = 1; count <= CROPS.count; count++) {
    const { data: values } = await marked.read(cropAt(count - 1, shape, crop));
    data.set(values, (count - 1) * entryCount(spaced));
    const found = countCrop(values, slices);
    [observed, lost] = [observed + found[0], lost + found[1]];
    const missing = 1 - observed / (count * values.length);
    const byChance = count * slices * missing ** (crop[0] * crop[1]);
    const isScattered =
      missing > SCATTERED.missing && lost <= byChance + SCATTERED.errors * Math.sqrt(byChance);
    if (count === telling && isScattered) return undefined;
  }
  if (observed < 3 * slices) return undefined;
  const [{ runModel }, { measureMoments }] = await Promise.all([
    import('../../models/run.js'),
    import('../../models/adaptive/gaps/scene-moments.js'),
  ]);
  const tensor = { data, shape: spaced.with(0, CROPS.count * spaced[0]) };
  return (await runModel({ tensor }, settings, control, measureMoments)).moments;
}
