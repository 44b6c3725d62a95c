/** Learns once for all the tiles how the slices vary together, wherever they are observed. */
import { allocate, type Float } from '../../core/floats.js';
import { entryCount, sliceCount, type FloatArray } from '../../core/tensor.js';
import type { Source } from '../../core/window.js';
import type { Control, Moments, Settings } from '../../models/problem.js';
import { MOST_TOGETHER } from '../../models/view.js';
import type { Tiling } from '../tiles/cut.js';
import { cropAt } from './crops.js';

/** Many small crops meet more kinds of ground than a few large ones, but each is a read. */
const CROPS = { side: 6, count: 400 };

/** Undefined where there is one slice, or the tiles or the model do not hold them all together. */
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
  for (let index = 0; index < CROPS.count; index++)
    data.set((await marked.read(cropAt(index, shape, crop))).data, index * entryCount(spaced));
  let observed = 0;
  for (let i = 0; i < data.length && observed < 3 * slices; i++)
    observed += +!Number.isNaN(data[i]);
  if (observed < 3 * slices) return undefined;
  const [{ runModel }, { measureMoments }] = await Promise.all([
    import('../../models/run.js'),
    import('../../models/adaptive/gaps/scene-moments.js'),
  ]);
  const tensor = { data, shape: spaced.with(0, CROPS.count * spaced[0]) };
  return (await runModel({ tensor }, settings, control, measureMoments)).moments;
}
