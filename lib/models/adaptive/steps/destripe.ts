/** Makes gaps of dead lines, and corrects the gain and offset of the others. */
import { isDeepStrictEqual } from 'node:util';
import { Pacer } from '../../../core/async/pacing.js';
import { sliceCount } from '../../../core/tensor.js';
import {
  axesOfLines,
  findDeadLines,
  profilesOf,
  recalibration,
  type Calibration,
  type Course,
} from '../damage/stripes/lines.js';
import { estimateOffsets } from '../damage/stripes/offsets.js';
import { areGains, calibrationOf, judgeOffsets } from '../damage/stripes/calibration.js';
import { drawsFringes } from '../damage/stripes/fringes.js';
import { findSlant } from '../damage/stripes/slant.js';
import { pack, unpack, type SceneModel, type Stripes } from '../model.js';
import { screenOutliers } from './outliers.js';
import { resetStates, type Denoising } from './states.js';

const LEFT_ALONE =
  'Some straight lines cross the whole scene. They look like a part of it, and were left. If they are stripes, name them in remove (--remove noise,outliers,stripes).';

/** A line may die anywhere along its length, so each tile looks for itself. Sets the states too. */
export async function dropDeadLines(tile: Denoising): Promise<void> {
  const { session, shape, data, states, each } = tile;
  await session.run([each('above', states, data, -Infinity)]);
  let entries = 0;
  for (const along of axesOfLines(shape)) {
    await session.briefly(async () => {
      const dead = await findDeadLines(tile, states, along);
      if (!dead) return;
      entries += shape[along] * dead.gains.filter(Number.isNaN).length;
      tile.deadLines.push(dead);
      await session.run([recalibration(tile, data, states, dead)]);
    });
  }
  tile.rate = Math.max(tile.rate - entries / data.length, tile.rate / 2);
  await resetStates(tile);
}

function areNamed({ settings }: Denoising): boolean {
  return settings.remove?.includes('stripes') ?? false;
}

/** Lines that look like a part of the scene are left, unless the user names stripes. */
function refuse({ settings, log }: Denoising): undefined {
  if (!settings.remove) log.warnings.add(LEFT_ALONE);
}

type Look = Calibration & { areGains: boolean };

/** Fitting gains too finds them over dark water, but only adds error to plain offsets along an axis. */
async function firstLook(tile: Denoising, course: Course, gains = true): Promise<Look | undefined> {
  const { session, states, shares } = tile;
  const profiles = await profilesOf(tile, states, course, gains);
  const offsets = await estimateOffsets(session, profiles, areNamed(tile));
  if (!offsets) return undefined;
  const { strength, drawn } = judgeOffsets(offsets, profiles, shares.repeats);
  if (strength === 0) return undefined;
  const isScene = drawn && !course.isDetector;
  const calibration = await calibrationOf(profiles, offsets, strength);
  if (!areNamed(tile) && gains && (isScene || (await drawsFringes(tile, states, calibration))))
    return refuse(tile);
  const arePlain = gains && !course.slant && !(await areGains(profiles, offsets));
  return arePlain ? firstLook(tile, course, false) : { ...calibration, areGains: gains };
}

/** Without the outliers and the worst stripes, the others show better. Adds them to `first`. */
async function secondLook(tile: Denoising, first: Look): Promise<Calibration> {
  const { session, states, each } = tile;
  const copy = { ...tile, data: session.floats(states.length), shares: { ...tile.shares } };
  await session.run([
    each('copy', copy.data, tile.data),
    recalibration(tile, copy.data, states, first),
  ]);
  await screenOutliers(copy);
  const profiles = await profilesOf(copy, states, first.course, first.areGains);
  const offsets = await estimateOffsets(session, profiles, areNamed(tile));
  const second = offsets && (await calibrationOf(profiles, offsets, 1));
  second?.gains.forEach((gain, line) => {
    first.gains[line] *= gain;
    first.offsets[line] = gain * first.offsets[line] + second.offsets[line];
  });
  await resetStates(tile);
  return first;
}

function fitLines(tile: Denoising, course: Course): Promise<Calibration | undefined> {
  const { session } = tile;
  return session.briefly(async () => {
    const calibration = await session.briefly(() => firstLook(tile, course));
    return calibration && secondLook(tile, calibration);
  });
}

/** Of the lines that run along an axis, which must be neighbours in the scene. */
export async function fitStripes(tile: Denoising, along: 0 | 1): Promise<Stripes[]> {
  const { shape, given } = tile;
  const calibration = axesOfLines(shape).includes(along) && (await fitLines(tile, { along }));
  if (!calibration) return [];
  const [gains, offsets] = [calibration.gains, calibration.offsets].map((numbers) =>
    pack(Float32Array.from(numbers)),
  );
  const origin = given.origin ?? shape.map(() => 0);
  const [first, lines] = [origin[1 - along], shape[1 - along]];
  return [{ first, lines, origin: origin.slice(2), gains, offsets }];
}

/** Each line takes the stretch in which it lies farthest from an end, so that all tiles agree on it. */
async function calibrationFor(
  { shape, given }: Denoising,
  along: 0 | 1,
  all: readonly Stripes[],
): Promise<Calibration | undefined> {
  const [count, slices] = [shape[1 - along], sliceCount(shape)];
  const origin = given.origin ?? shape.map(() => 0);
  const lineAt = (i: number): number => given.lines?.[1 - along][i] ?? origin[1 - along] + i;
  const depths = new Float64Array(count);
  let calibration: Calibration | undefined;
  for (const stripes of all) {
    const { first, lines } = stripes;
    if (!isDeepStrictEqual(stripes.origin, origin.slice(2))) continue;
    if (first > lineAt(count - 1) || first + lines <= lineAt(0)) continue;
    const [gains, offsets] = [stripes.gains, stripes.offsets].map((packed) =>
      unpack(packed, new Float32Array(slices * lines)),
    );
    calibration ??= {
      course: { along },
      gains: new Float64Array(slices * count).fill(1),
      offsets: new Float64Array(slices * count),
    };
    const sources = Int32Array.from(depths, (deepest, i) => {
      const line = lineAt(i) - first;
      depths[i] = Math.max(deepest, Math.min(line + 1, lines - line));
      return depths[i] > deepest ? line : -1;
    });
    const { gains: toGains, offsets: toOffsets } = calibration;
    await new Pacer().map(slices, (slice) => {
      for (let i = 0; i < count; i++) {
        if (sources[i] < 0) continue;
        toGains[slice * count + i] = gains[slice * lines + sources[i]];
        toOffsets[slice * count + i] = offsets[slice * lines + sources[i]];
      }
    });
  }
  return calibration;
}

async function correct(tile: Denoising, calibration: Calibration | undefined): Promise<void> {
  const { session, data, states } = tile;
  if (!calibration) return;
  tile.corrections.push(calibration);
  await session.briefly(() => session.run([recalibration(tile, data, states, calibration)]));
}

/** Along some axes: by the scene's stripes, or else by the tile's own. */
export async function destripe(
  tile: Denoising,
  known: SceneModel['stripes'],
  axes: readonly (0 | 1)[] = [0, 1],
): Promise<void> {
  for (const along of axes) {
    const stripes = known?.[along] ?? (await fitStripes(tile, along));
    await correct(tile, await calibrationFor(tile, along, stripes));
  }
}

/** A map projection turns stripes, and the aircraft's roll bends them, so each tile fits its own. */
export async function destripeSlanted(tile: Denoising): Promise<void> {
  for (const course of await findSlant(tile)) await correct(tile, await fitLines(tile, course));
}
