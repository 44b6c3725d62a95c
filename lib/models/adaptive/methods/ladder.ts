/** Runs methods one after another. Each moves the estimate toward its own, by the weight that it earned. */
import { sum } from '../../../core/statistics.js';
import type { FloatArray } from '../../../core/tensor.js';
import { GAP, type GapCounts } from '../gaps/counts.js';
import { learnCovariances } from '../gaps/covariance.js';
import { Frames } from '../gaps/frames.js';
import type { Covariance, FittedMethod, Gaps } from '../model.js';
import { withCheckedRatio } from '../motion/alignment.js';
import { measureParallax, type Parallax, type ViewAxes } from '../motion/parallax.js';
import { isMoving, type Motion } from '../motion/tracks.js';
import { MOST_ALIGNED_CHANNELS } from '../tuning.js';
import type { Workspace } from '../workspace.js';
import { METHODS } from './index.js';
import type { Filling, Method } from './method.js';

/** The squares of how far the methods moved each gap, which only the error model wants. */
export type Moves = FloatArray | undefined;

export function fillingOf(
  tile: Workspace,
  gaps: Gaps,
  counts: GapCounts,
  pass: Filling['pass'],
  known?: Covariance[],
): Filling {
  const [before, spare] = tile.work;
  const covariances = async (): Promise<Covariance[]> =>
    (known ??= await learnCovariances(tile, counts, tile.given.seams));
  const frames = new Frames(tile, counts);
  const { rate } = counts;
  let measured: Promise<Parallax | undefined> | undefined;
  const measure = async (axes?: ViewAxes): Promise<Parallax | undefined> => {
    const found = await measureParallax({ ...tile, rate }, frames, axes);
    return found && !axes && !gaps.predictable
      ? withCheckedRatio(tile, frames.channels, found)
      : found;
  };
  const parallax: Filling['parallax'] = (axes) => (measured ??= measure(axes));
  let moving: Promise<Motion | undefined> | undefined;
  const findMotion = async (): Promise<Motion | undefined> => {
    if (gaps.predictable || frames.channels > MOST_ALIGNED_CHANNELS) return undefined;
    const axes = (await parallax())?.axes;
    if (axes) return { axes };
    const film = { shape: tile.shape, x: tile.x, channels: frames.channels };
    return (await isMoving(tile, film)) ? {} : undefined;
  };
  const disagreements = tile.session.doubles(frames.known.length);
  return {
    ...tile,
    rate,
    gaps,
    counts,
    frames,
    before,
    spare,
    covariances,
    parallax,
    motion: () => (moving ??= findMotion()),
    disagreements,
    pass,
  };
}

export function runMethod(
  tile: Filling,
  method: Method,
  { name, setting }: Pick<FittedMethod, 'name' | 'setting'>,
): Promise<void> {
  return tile.log.time(name, () => tile.session.briefly(() => method.run(tile, setting)));
}

export async function blend(
  { session, shape, data, gaps, counts, frames, x, before, each, log }: Filling,
  { name, weights: byType, fixed, starts, extrapolates }: FittedMethod,
  moves: Moves,
): Promise<void> {
  // t-CTV goes on best from its own smooth estimate of the observed entries.
  if (fixed) return session.run([each('copy', before, x)]);
  log.entryOf(name).weight = meanWeight(gaps, byType);
  const beyond = extrapolates ? frames.beyond().flatMap((frame) => frames.slicesOf(frame)) : [];
  if (!byType.some(Boolean) && !beyond.length) return session.run([each('copy', x, before)]);
  const weights = session.doubles(2 * counts.inSlices.length);
  for (let slice = 0; slice < counts.inSlices.length; slice++) {
    const isLost = counts.isLost(slice);
    weights[2 * slice] = byType[isLost ? GAP.slice : GAP.pixel];
    weights[2 * slice + 1] = byType[isLost ? GAP.slice : GAP.entry];
  }
  for (const slice of beyond) weights.fill(1, 2 * slice, 2 * slice + 2);
  const { inPixels } = counts;
  await session.run([
    {
      kernel: 'blend',
      shape,
      data,
      x,
      before,
      inPixels,
      weights,
      moves: starts ? undefined : moves,
    },
  ]);
}

/** A method's weight over all the gaps. */
function meanWeight({ types }: Gaps, weights: readonly number[]): number {
  const shares = types.map(({ share }) => share);
  return sum(shares.map((share, type) => share * weights[type])) / sum(shares) || 0;
}

export function movesFor({ session, settings, data }: Workspace, gaps: Gaps): Moves {
  return settings.task === 'complete' && gaps.predictable ? session.floats(data.length) : undefined;
}

export async function runMethods(
  tile: Filling,
  methods: readonly FittedMethod[],
  moves: Moves,
): Promise<void> {
  const methodOf = (fitted: FittedMethod): Method =>
    METHODS[METHODS.findIndex(({ name }) => name === fitted.method)];
  const first = tile.pass === 'resumed' ? methods.findIndex((one) => methodOf(one).resumes) : 0;
  for (const fitted of methods.slice(first)) {
    await runMethod(tile, methodOf(fitted), fitted);
    await blend(tile, fitted, moves);
  }
}
