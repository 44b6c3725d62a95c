/** Denoising hands labels back as they came. Only a value that occurs once is no label, but an outlier. */
import { inChunks } from '../../../core/async/pacing.js';
import { sliceCount, type FloatArray } from '../../../core/tensor.js';
import type { Solution } from '../../loaded.js';
import type { Findings } from '../../problem.js';
import { classesOf } from '../damage/classes.js';
import type { SceneModel } from '../model.js';
import { CLASSES_OF_LABELS } from '../tuning.js';
import type { Workspace } from '../workspace.js';

const LABELS =
  'The data has only a few values, like a map of labels, so it was not filtered. To denoise it even so, name the damage in remove (--remove noise,outliers).';

/** The indices of the values that occur once, or undefined if the tile has too many values for labels. */
async function straysIn(
  data: FloatArray,
  classes: readonly number[],
): Promise<number[] | undefined> {
  const places = new Map(classes.map((value) => [value, -1]));
  const isMany = (): boolean => places.size > 4 * CLASSES_OF_LABELS.most;
  await inChunks(data.length, (begin, end) => {
    for (let i = begin; i < end && !isMany(); i++) {
      const isKnown = i > 1 && data[i] === data[i - 1] && data[i] === data[i - 2];
      if (!isKnown) places.set(data[i], places.has(data[i]) ? -1 : i);
    }
  });
  places.delete(NaN);
  return isMany() ? undefined : [...places.values()].filter((place) => place >= 0);
}

/** Undefined unless the tile holds labels. Whoever names the damage or the noise says that it does not. */
export async function findStrays(
  { settings, given }: Workspace,
  scene: SceneModel,
): Promise<number[] | undefined> {
  if (settings.remove || settings.noise !== undefined) return undefined;
  const classes = scene.classes ?? classesOf(given.tensor);
  return classes.length > 0 ? straysIn(given.tensor.data, classes) : undefined;
}

/** In: x has the data, with its gaps filled. */
export async function keepLabels(
  tile: Workspace,
  strays: readonly number[],
): Promise<Findings & Pick<Solution, 'estimate'>> {
  const { session, shape, x, work, each, log } = tile;
  const [medians, outlying] = work;
  const [plane, slices] = [shape[0] * shape[1], sliceCount(shape)];
  await session.run([
    each('copy', medians, x),
    { kernel: 'median', shape, x: medians },
    each('clear', outlying),
  ]);
  for (const index of strays) {
    const at = (index % slices) * plane + Math.floor(index / slices);
    [x[at], outlying[at]] = [medians[at], Number(x[at] !== medians[at])];
  }
  log.warnings.add(LABELS);
  return {
    noiseLevel: 0,
    noiseRemoved: 0,
    stripes: false,
    estimate: { x, outlying, replace: 'outliers' },
  };
}
