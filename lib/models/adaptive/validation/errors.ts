/**
 * The error to expect at a gap. Its square is a product of powers, which are fitted to the held-out
 * entries: of the distance from observations, the roughness near by, how far the methods moved it,
 * and how unusual its pixel's other slices are.
 */
import { inChunks, Pacer } from '../../../core/async/pacing.js';
import { largest, mean, probePlace, rootMeanSquare, sum } from '../../../core/statistics.js';
import type { FloatArray } from '../../../core/tensor.js';
import { unitAt, type Solution } from '../../loaded.js';
import { GAP, GAP_TYPES, type GapType } from '../gaps/counts.js';
import type { GapSample } from '../gaps/shapes.js';
import type { Filling } from '../methods/method.js';
import type { ErrorModel, ErrorRegression } from '../model.js';
import { axesWith } from '../profile.js';
import {
  CHANGE_PROBES,
  DISAGREEMENT,
  ERROR_MARGIN,
  ERROR_POWERS,
  EXTRAPOLATED,
  FARTHEST_FRAME,
  GIVEN_BACK,
  LOST_POWERS,
  MOST_REGRESSED,
  SCORING_ROUNDS,
  UNKNOWN_ERROR,
} from '../tuning.js';
import type { Holdout } from './holdout.js';

const TOO_FAR =
  'A long run of slices is lost, unlike any that could be held out: estimatedError may be far too low.';

interface Sample {
  square: number;
  features: number[];
  cluster: number;
}

function dot(a: readonly number[], b: readonly number[]): number {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3];
}

function upperRatio(samples: readonly Sample[], shapeOf: (sample: Sample) => number): number {
  const ratio = sum(samples.map(({ square }) => square)) / sum(samples.map(shapeOf));
  const misses = new Map<number, number>();
  for (const sample of samples)
    misses.set(
      sample.cluster,
      (misses.get(sample.cluster) ?? 0) + sample.square - ratio * shapeOf(sample),
    );
  return (
    ratio +
    (ERROR_MARGIN * Math.sqrt(sum([...misses.values()].map((miss) => miss ** 2)))) /
      sum(samples.map(shapeOf))
  );
}

/** Gamma regression by Fisher scoring, a power at a time. The constant makes the mean square right. */
function fit(samples: readonly Sample[]): ErrorRegression | undefined {
  if (samples.length === 0) return undefined;
  const centres = ERROR_POWERS.usual.map((_, k) =>
    mean(samples.map(({ features }) => features[k])),
  );
  const powers = [...ERROR_POWERS.usual];
  const shapeOf = ({ features }: Sample): number => Math.exp(dot(powers, features));
  for (let round = 0; round < SCORING_ROUNDS; round++) {
    const k = round % powers.length;
    const ratios = samples.map((sample) => sample.square / shapeOf(sample));
    const unit = mean(ratios) + Number.MIN_VALUE;
    const spread = sum(samples.map(({ features }) => (features[k] - centres[k]) ** 2));
    const score = sum(
      samples.map(({ features }, i) => (features[k] - centres[k]) * (ratios[i] / unit - 1)),
    );
    const step =
      (score + ERROR_POWERS.entries * (ERROR_POWERS.usual[k] - powers[k])) /
      (spread + ERROR_POWERS.entries);
    powers[k] = Math.min(ERROR_POWERS.most[k], Math.max(0, powers[k] + 0.7 * step));
  }
  const constant = Math.log(GIVEN_BACK ** 2 * upperRatio(samples, shapeOf) + 1e-30);
  return { constant, powers };
}

function thinned<Item>(items: Item[]): Item[] {
  const step = Math.ceil(items.length / MOST_REGRESSED);
  return items.filter((_, i) => i % step === 0);
}

type Features = (place: number, type: GapType) => number[];

/** Their logarithms at a gap. Overwrites the moves, and the tile's stacks to work in. */
async function featuresOf(tile: Filling, moves?: FloatArray): Promise<Features> {
  const { session, shape, data, x, before: remoteness, spare: roughness } = tile;
  const rarity = session.floats(shape[0] * shape[1]);
  await session.run([
    { kernel: 'surroundings', shape, data, x, remoteness, roughness, moves },
    ...(moves ? [{ kernel: 'rarity', shape, data, x, rarity } as const] : []),
  ]);
  // A lost frame's span already says how far it had to be moved.
  return (place, type) => [
    remoteness[place],
    roughness[place],
    moves && type !== GAP.slice ? moves[place] : 0,
    type === GAP.entry ? rarity[place % rarity.length] : 0,
  ];
}

/** The mean squared difference of two slices, in the units of a third. */
function changeBetween(
  { x, counts, units }: Filling,
  slices: readonly number[],
  own: number,
): number {
  const valueAt = (slice: number, pixel: number): number =>
    units.offsets[slice] + units.scales[slice] * x[slice * counts.plane + pixel];
  let total = 0;
  for (let probe = 0; probe < CHANGE_PROBES; probe++) {
    const pixel = probePlace(probe, counts.plane);
    total += ((valueAt(slices[0], pixel) - valueAt(slices[1], pixel)) / units.scales[own]) ** 2;
  }
  return total / CHANGE_PROBES + 1e-12;
}

/** The factor on the squared error in each slice. NaN in the lost ones that lie between no others. */
function lostFactors(tile: Filling): Promise<number[]> {
  const { shape, settings, counts, frames } = tile;
  const isDated = axesWith('dates', settings.kind, shape.length).length > 0;
  const { span, change } = LOST_POWERS[isDated ? 'dates' : 'frames'];
  const reached = new Map(
    frames.rounds().flatMap((round) => round.map((one) => [one.frame, one] as const)),
  );
  return new Pacer().map(counts.inSlices.length, (slice) => {
    const frame = slice % frames.known.length;
    const flanks = reached.get(frame);
    if (!flanks) return frames.known[frame] ? 1 : NaN;
    const others = [flanks.before[0], flanks.after[0]].map((other) => slice + other - frame);
    return flanks.span ** span * changeBetween(tile, others, slice) ** change;
  });
}

/** While the entries are held out, and x is as good as it gets without them. */
export async function fitErrors(
  tile: Filling,
  { entries }: Holdout,
  moves?: FloatArray,
): Promise<ErrorModel> {
  const {
    x,
    frames,
    counts: { plane },
  } = tile;
  const inFrames = entries.filter(({ type, place }) => type === GAP.slice && place >= plane);
  const missOf = (step: number): number =>
    sum(inFrames.map(({ place, value }) => (x[place - step] - value) ** 2));
  const [featuresAt, factors] = [await featuresOf(tile, moves), await lostFactors(tile)];
  const usual = mean(inFrames.map(({ place }) => factors[Math.floor(place / plane)] || 1)) || 1;
  const extrapolation =
    usual * Math.min(1e6, Math.max(1, (EXTRAPOLATED * missOf(plane)) / missOf(0) || 1));
  const fitted = await new Pacer().map(GAP_TYPES.length, (wanted) =>
    fit(
      thinned(entries.filter(({ type }) => type === wanted)).map(
        ({ place, value, type, cluster }) => ({
          square: (x[place] - value) ** 2 / (factors[Math.floor(place / plane)] || extrapolation),
          features: featuresAt(place, type),
          // Few frames are held out, and their differences would swamp the margin.
          cluster: type === GAP.slice ? 0 : cluster,
        }),
      ),
    ),
  );
  const held = new Set(
    inFrames.map(({ place }) => Math.floor(place / plane) % frames.known.length),
  );
  const otherwise = fitted.findLast(Boolean) ?? {
    constant: 2 * Math.log(UNKNOWN_ERROR),
    powers: ERROR_POWERS.usual.map(() => 0),
  };
  return {
    regressions: fitted.map((own) => own ?? otherwise),
    extrapolation,
    hasHeldFrames: fitted[GAP.slice] !== undefined,
    heldSpan: largest([0, ...[...held].map((frame) => frames.flanksOf(frame)?.span ?? 0)]),
  };
}

/**
 * Once x is final: the root mean square error of the gaps, in the user's units, and if the settings
 * ask, that of each as a stack. An error that was `measured` sets the scale of both.
 */
export async function estimateErrors(
  tile: Filling,
  { regressions, extrapolation, hasHeldFrames, heldSpan }: ErrorModel,
  { places }: GapSample,
  moves?: FloatArray,
  measured?: number,
): Promise<Pick<Solution, 'estimatedError'> & { uncertainty?: FloatArray }> {
  const { data, x, counts, given, settings, units, before: uncertainty } = tile;
  if (
    tile.frames
      .rounds()
      .some((round) => round.some(({ span }) => span > Math.max(FARTHEST_FRAME, 2 * heldSpan)))
  )
    tile.log.warnings.add(TOO_FAR);
  // Seeds are no observations, and leave a gap as remote as it was.
  for (const pixel of given.seeded ?? []) {
    for (let place = pixel; place < data.length; place += counts.plane) data[place] = NaN;
  }
  const [featuresAt, factors] = [await featuresOf(tile, moves), await lostFactors(tile)];
  const errorAt = (place: number): number => {
    const type = counts.typeAt(place);
    const { constant, powers } = regressions[type];
    const slice = Math.floor(place / counts.plane);
    const disagreement = tile.disagreements[slice % tile.disagreements.length];
    if (type === GAP.slice && disagreement > 0 && (!hasHeldFrames || Number.isNaN(factors[slice])))
      return Math.sqrt(DISAGREEMENT * disagreement);
    const lost = factors[slice] || extrapolation;
    return Math.sqrt(lost * Math.exp(constant + dot(powers, featuresAt(place, type))));
  };
  const userErrorAt = (place: number): number =>
    errorAt(place) * unitAt(tile, Math.floor(place / counts.plane), x[place]);
  const expected = rootMeanSquare(places.map(userErrorAt));
  const estimatedError = measured ?? expected;
  if (!settings.uncertainty) return { estimatedError };
  const factor = estimatedError / expected || 1;
  await inChunks(data.length, (begin, end) => {
    for (let place = begin; place < end; place++)
      uncertainty[place] = Number.isNaN(data[place])
        ? (factor * userErrorAt(place)) / units.scales[Math.floor(place / counts.plane)]
        : 0;
  });
  return { estimatedError, uncertainty };
}
