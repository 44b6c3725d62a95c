/**
 * The stages that fill wide gaps. Each moves the estimate a share of the way to its own, and the
 * entries set aside choose that share. A stage whose share is nothing is not run again.
 */
import { entrywise } from '../../../core/entrywise.js';
import { sliceCount, type FloatArray } from '../../../core/tensor.js';
import { noIterations, type Convergence, type Scene, type Variables } from '../../scene.js';
import { interpolation } from '../../start.js';
import { SPECTRUM } from '../../view.js';
import { Census, SORT } from './census.js';
import { followMotion, framesOf, interpolateFrames, type Frames } from './frames.js';
import type { Holdout, Witness } from './holdout.js';
import { krige, krigeAlong, krigeByCover, learnVariables, type Field } from './kriging.js';
import { lowRank } from './low-rank.js';
import { refineByPatches } from './patches.js';
import type { Shapes } from './shapes.js';

export type Stacks = Record<'x' | 'before' | 'work' | 'moves', FloatArray>;

/** What the stages of one run share. */
interface Run extends Stacks {
  scene: Scene;
  census: Census;
  frames: Frames;
  variables: Variables[];
  /** Of the estimate so far, on the entries set aside. */
  error: number;
  convergence: Convergence;
}

interface Stage {
  /** Overwrites x, of which `before` has a copy. */
  fill: (run: Run) => Promise<void>;
  /** It has the whole say in lost frames that lie between no others, which nothing imitates. */
  extrapolates?: boolean;
  /** Its share where too little was set aside to tell, and its bounds, if not 0 and 1. */
  usual: number;
  bounds?: readonly [least: number, most: number];
  /** What it must take off the squared error to be worth its time, if more than LEAST_GAIN. */
  leastGain?: number;
}

/** A stage's share in the slices that are lost whole and in the others, and the error before it. */
export interface Verdict {
  shares: [lost: number, others: number];
  error: number;
}

/** Patchy ground, where a pixel's other slices say most; and a smooth surface. */
const FIELDS = {
  patchy: { slope: 1, curvature: 0, level: 1.2 },
  cover: { slope: 1, curvature: 0, level: 8 },
  alone: { slope: 0, curvature: 0, level: 1 },
  smooth: { slope: 0.03, curvature: 1, level: 0 },
};

/** The kinds of ground, in two sortings that hide each other's borders. */
const COVERS = [5, 12];

/** The last stage blurs by this much, or with a negative share sharpens. */
const BLUR = 0.3;

/** A smaller picture has too few patches to choose from. Many slices gain too little for their time. */
const SMALLEST_PICTURE = 32;

/** A share counts as so many entries' worth of `usual`, and must take so much off the squared error. */
const PRIOR_WITNESSES = 20;
const LEAST_GAIN = 0.005;

/** An axis of the plane is tried as the variables up to this length. */
const MOST_VARIABLES = 256;

function predict(field: Field): Stage['fill'] {
  return async ({ scene, frames, variables, x }) => {
    const straight = interpolateFrames(scene, frames, x, 1);
    await scene.session.run([...krige(scene, variables, field, x), ...straight]);
  };
}

async function solveLowRank(run: Run): Promise<void> {
  const { sweeper, learning, last } = lowRank(
    run.scene,
    run.x,
    run.work,
    run.scene.settings.kind === 'timeseries' || run.frames.outlying().size > 0
      ? 'ordered'
      : 'predicted',
  );
  await sweeper.sweep([...learning, last]);
  run.convergence = sweeper.outcome();
}

function stagesFor({ shape, settings }: Scene, { sorts, deep, extrapolates }: Shapes): Stage[] {
  const { kind } = settings;
  const hasLost = sorts[SORT.slice].share > 0;
  const hasOthers = sorts[SORT.pixel].share + sorts[SORT.entry].share > 0;
  const isMoving = kind === 'video' || kind === 'lightfield' || (kind === 'volume' && hasLost);
  const hasHoles =
    sorts[SORT.pixel].clustered &&
    sorts[SORT.pixel].share > sorts[SORT.entry].share &&
    Math.min(shape[0], shape[1]) >= SMALLEST_PICTURE &&
    (sliceCount(shape) < SPECTRUM || settings.effort === 'best');
  const crossing = ([0, 1] as const).filter(
    (axis) =>
      kind === 'generic' && shape.length > 2 && shape[1] > 1 && shape[axis] <= MOST_VARIABLES,
  );
  const stages: (Stage | false)[] = [
    hasOthers &&
      shape.length > 2 && {
        usual: 0,
        fill: ({ scene, x, work }) =>
          scene.session.run(
            interpolation({
              ...scene,
              directions: settings.directions,
              x,
              work: [work, scene.session.floats(x.length)],
            }),
          ),
      },
    hasOthers && { usual: 0.5, fill: predict(FIELDS.smooth) },
    ...COVERS.map(
      (count): Stage | false =>
        shape.length > 2 &&
        sorts[SORT.entry].clustered && {
          usual: 0,
          fill: ({ scene, variables, x }) => krigeByCover(scene, variables, count, FIELDS.cover, x),
        },
    ),
    ...crossing.map((axis): Stage => ({
      usual: 0,
      fill: ({ scene, x, work }) => krigeAlong(scene, axis, FIELDS.alone, x, work),
    })),
    hasLost && {
      usual: 0,
      bounds: [-1, 1.5],
      fill: ({ scene, frames, x }) => scene.session.run(interpolateFrames(scene, frames, x, 2)),
    },
    isMoving && {
      usual: 0.5,
      fill({ scene, census: { inSlices, plane }, frames, x, before }) {
        const partial = [...frames.known.keys()].filter(
          (frame) => frames.known[frame] && inSlices[frame] < plane,
        );
        return scene.session.run(followMotion(scene, frames, partial, x, before));
      },
    },
    (hasOthers || extrapolates) && { usual: 0.3, extrapolates, fill: solveLowRank },
    hasHoles && {
      usual: 0.5,
      leastGain: settings.effort === 'best' ? LEAST_GAIN : 0.04,
      fill: ({ scene, x, work, error }) =>
        refineByPatches(scene, x, work, error, deep ? 'holes' : 'scratches'),
    },
    {
      usual: 0,
      bounds: [-1, 1],
      fill: ({ scene, x }) =>
        scene.session.run([{ kernel: 'whiten', shape, x, amount: BLUR, inverse: true }]),
    },
  ];
  return stages.filter((stage) => stage !== false);
}

/** Least squares, with some pull toward the stage's usual share. */
function shareOf(
  { usual, bounds: [least, most] = [0, 1], leastGain = LEAST_GAIN }: Stage,
  witnesses: readonly Witness[],
  { x, before }: Stacks,
): number {
  let [product, square, misses] = [0, 0, 0];
  for (const { place, value } of witnesses) {
    product += (x[place] - before[place]) * (value - before[place]);
    misses += (value - before[place]) ** 2;
    square += (x[place] - before[place]) ** 2;
  }
  const trust = witnesses.length / (witnesses.length + PRIOR_WITNESSES);
  const share = usual + trust * (Math.min(most, Math.max(least, product / square || 0)) - usual);
  const gain = share * (2 * product - share * square);
  return trust > 0.5 && !(gain > leastGain * misses) ? 0 : share;
}

async function blend(
  { scene, census, frames, x, before, moves }: Run,
  [lost, others]: Verdict['shares'],
  whole?: Set<number>,
): Promise<void> {
  const { session, shape, data } = scene;
  const apply = entrywise(shape);
  const [offsets, scales] = [
    session.doubles(census.inSlices.length),
    session.doubles(census.inSlices.length),
  ];
  census.inSlices.forEach(
    (_, slice) =>
      (scales[slice] =
        1 / (whole?.has(slice % frames.known.length) ? 1 : census.isLost(slice) ? lost : others)),
  );
  await session.run([
    apply('add', x, before, -1),
    { kernel: 'rescale', shape, x, offsets, scales },
    apply('square', moves, x),
    apply('add', x, before),
    apply('impose', x, data),
  ]);
}

/** Fills x. With entries set aside it reaches a verdict on each stage; otherwise it follows those given. */
export function runStages(
  given: Scene,
  shapes: Shapes,
  stacks: Stacks,
  judge: Holdout | readonly Verdict[],
): Promise<{ verdicts: Verdict[]; convergence: Convergence }> {
  const { session, shape, data, settings } = given;
  const { x, before, work } = stacks;
  const [{ sorts }, stages] = [shapes, stagesFor(given, shapes)];
  return session.briefly(async () => {
    const census = await Census.take(given);
    const scene = {
      ...given,
      rate: census.inSlices.reduce((total, count) => total + count) / data.length,
    };
    const variables = scene.variables ?? (await learnVariables(scene, census));
    const run: Run = {
      ...stacks,
      scene,
      census,
      frames: framesOf(scene, census),
      variables,
      error: 0,
      convergence: noIterations(settings),
    };
    await session.run(
      interpolation({ ...scene, directions: settings.directions, x, work: [before, work] }),
    );
    await predict(FIELDS.patchy)(run);
    await session.run([entrywise(shape)('clear', stacks.moves)]);
    const verdicts: Verdict[] = [];
    for (const [index, stage] of stages.entries()) {
      const known = 'witnesses' in judge ? undefined : judge[index];
      if (!stage.extrapolates && known?.shares.every((share) => share === 0)) continue;
      run.error = 'witnesses' in judge ? judge.error((place) => x[place]) : judge[index].error;
      await session.run([entrywise(shape)('copy', before, x)]);
      await session.briefly(() => stage.fill(run));
      const witnessed = (lost: boolean): number =>
        !sorts.some(({ share }, sort) => share > 0 && (sort === SORT.slice) === lost)
          ? 0
          : shareOf(
              stage,
              'witnesses' in judge
                ? judge.witnesses.filter(({ sort }) => (sort === SORT.slice) === lost)
                : [],
              stacks,
            );
      const shares = known?.shares ?? [witnessed(true), witnessed(false)];
      await blend(run, shares, stage.extrapolates ? run.frames.outlying() : undefined);
      verdicts.push({ shares, error: run.error });
    }
    return { verdicts, convergence: run.convergence };
  });
}
