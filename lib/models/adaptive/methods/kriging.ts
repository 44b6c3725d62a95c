/** The best linear prediction of the gaps, from how the slices vary together over the whole scene. */
import type { Kernel } from '../../../../binding.js';
import { median, probePlace, sum } from '../../../core/statistics.js';
import { entryCount, sliceCount, type FloatArray } from '../../../core/tensor.js';
import { interpolation } from '../../start.js';
import { GAP, GapCounts, type Stack } from '../gaps/counts.js';
import {
  divisionsOf,
  learnCovariance,
  learnCovariances,
  momentsLength,
  type PixelClass,
} from '../gaps/covariance.js';
import { unpack, type Covariance } from '../model.js';
import { CLASSES, FAST, KRIGING_FIELDS, UNORDERED } from '../tuning.js';
import { stackStrides } from '../view.js';
import type { Candidate, Filling, Method } from './method.js';

/** The most numbers that the kernel holds. */
const KRIGING_NUMBERS = 8e6;

interface Setting {
  field: keyof typeof KRIGING_FIELDS;
  /** Which of the ways of dividing the slices. */
  division: number;
  /** With covariances for each of so many classes of pixels. */
  classes?: number;
  /** With the rows or the columns as the variables. */
  axis?: 0 | 1;
}

function krige(
  { session, settings, shape, data }: Stack & Pick<Filling, 'settings'>,
  covariances: readonly Covariance[],
  field: Setting['field'],
  x: FloatArray,
  pixels?: PixelClass,
): Promise<void> {
  return session.briefly(() =>
    session.run(
      covariances.map(({ slices, moments: packed }): Kernel => {
        const moments = unpack(packed, session.doubles(momentsLength(slices)));
        return {
          kernel: 'krige',
          shape,
          data,
          x,
          slices,
          moments,
          ...KRIGING_FIELDS[field],
          ...pixels,
          tolerance: settings.effort === 'fast' ? FAST.tolerance : undefined,
        };
      }),
    ),
  );
}

/**
 * Refines the scene's covariances for the classes of ground in this tile, from x as it stands. Classes
 * from a sample of the scene would win on that sample's held-out entries, and lose elsewhere.
 */
async function krigeInClasses(
  tile: Filling,
  sets: readonly Covariance[],
  count: number,
  field: Setting['field'],
): Promise<void> {
  const { session, shape, x, given } = tile;
  const [labels, inside] = [0, 1].map(() => session.floats(shape[0] * shape[1]));
  const sizes = session.doubles(count);
  await session.run([{ kernel: 'cluster', shape, x, count, labels, sizes }]);
  inside.set(labels);
  given.seams?.forEach((isSeam, pixel) => (inside[pixel] = isSeam ? -1 : inside[pixel]));
  for (const { slices } of sets) {
    for (const [label, size] of sizes.entries()) {
      if (size < CLASSES.pixelsPerSlice * slices.length) continue;
      const own = await learnCovariance({ session, shape, data: x }, slices, {
        labels: inside,
        label,
      });
      await krige(tile, [own], field, x, { labels, label });
    }
  }
}

/**
 * In the middle of a wide void, conjugate gradients keep their start, and no held-out gap is wide
 * enough to judge that. So they start halfway between the rim's level and the pull toward the mean.
 */
function hedge(tile: Filling): Promise<void> {
  const { session, settings, x, before, spare, each } = tile;
  const work = [spare, session.floats(x.length)] as const;
  return session.run([
    ...interpolation({ ...tile, directions: settings.directions, work }),
    each('copy', x, x, 1 / 2),
    each('add', x, before, 1 / 2),
  ]);
}

/** Each tile has lines of its own, so it learns their covariances itself. */
async function krigeLines(tile: Filling, axis: 0 | 1, field: Setting['field']): Promise<void> {
  const { session, settings, shape, data, x, spare, each } = tile;
  const axes = [1 - axis, 2, axis, ...[...shape.keys()].slice(3)];
  const windowShape = axes.map((other) => shape[other]);
  const turned = { session, settings, shape: windowShape, data: session.floats(data.length) };
  const origin = session.doubles(shape.length);
  const turn = { kernel: 'window', shape, windowShape, axes, origin } as const;
  await session.run([
    { ...turn, x: data, window: turned.data },
    { ...turn, x, window: spare },
  ]);
  await krige(turned, await learnCovariances(turned, await GapCounts.of(turned)), field, spare);
  const ramps = session.floats(sum(shape)).fill(1);
  await session.run([each('clear', x), { ...turn, x, window: spare, ramps }]);
}

/** Whether the rows or the columns are a list, such as of sensors, whose neighbours are not alike. */
function hasUnorderedLines({ shape, data }: Filling): boolean {
  if (shape.length < 3 || Math.min(shape[0], shape[1]) < 2) return false;
  return stackStrides(shape.slice(0, 2)).some((stride, axis) => {
    const [near, far] = [1, shape[axis] >> 1].map((lag) => {
      const steps = Array.from({ length: UNORDERED.probes }, (_, probe) => {
        const at = probePlace(probe, data.length);
        const isInside = (Math.floor(at / stride) % shape[axis]) + lag < shape[axis];
        return isInside ? Math.abs(data[at + lag * stride] - data[at]) : NaN;
      });
      return median(steps.filter((step) => step > 0));
    });
    return near > UNORDERED.share * far;
  });
}

export const kriging: Method<Setting> = {
  name: 'kriging',

  async applies(tile) {
    const { shape, gaps } = tile;
    const { [GAP.pixel]: pixels, [GAP.entry]: entries } = gaps.types;
    if (!gaps.predictable || pixels.share + entries.share === 0) return [];
    const divisions = [...divisionsOf(await tile.covariances()).keys()];
    const division = divisions.length - 1;
    const hasSlices = sliceCount(shape) > 1;
    const classes = hasSlices && entries.clustered ? CLASSES.counts : [];
    const smooth = { field: 'smooth', division } as const;
    const thinPlate = { name: 'thin-plate kriging', setting: smooth, prior: 0.5, cost: 5 };
    return [
      ...divisions.map((division): Candidate<Setting> => {
        const setting = { field: 'patchy', division } as const;
        // The start pools slices. With only one, it has nothing to add.
        return {
          name: 'kriging',
          setting,
          prior: 1,
          cost: 1,
          starts: true,
          ...(!hasSlices && { fixed: true }),
        };
      }),
      ...(gaps.wide ? [thinPlate] : []),
      ...classes.map((classes): Candidate<Setting> => {
        const setting = { field: 'withinClass', division, classes } as const;
        return { name: `kriging in ${classes} classes`, setting, prior: 0, cost: 10 };
      }),
      ...(hasUnorderedLines(tile) ? ([0, 1] as const) : []).map((axis): Candidate<Setting> => {
        const setting = { field: 'pointwise', division, axis } as const;
        return { name: `kriging across ${['rows', 'columns'][axis]}`, setting, prior: 0, cost: 10 };
      }),
    ];
  },

  memory: (shape) => entryCount(shape) + Math.min(KRIGING_NUMBERS, 12 * entryCount(shape) + 1e6),

  async run(tile, { field, division, classes, axis }) {
    if (axis !== undefined) return krigeLines(tile, axis, field);
    const covariances = divisionsOf(await tile.covariances()).at(division) ?? [];
    if (field === 'smooth' && sliceCount(tile.shape) === 1) await hedge(tile);
    if (classes !== undefined) return krigeInClasses(tile, covariances, classes, field);
    return krige(tile, covariances, field, tile.x);
  },
};
