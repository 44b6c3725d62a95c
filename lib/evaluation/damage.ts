/** Repeatable damage, for trials. */
import { extremesOf, forRuns, zeros } from '../algebra/entries.js';
import { checkCall, checkShare, type SignalOptions } from '../algebra/options.js';
import { checkChoice } from '../core/checks.js';
import { CHUNK } from '../core/async/pacing.js';
import { checkTensor, sliceCount, type NumericArray, type Tensor } from '../core/tensor.js';
import { patternMask, PATTERNS, type Pattern } from './patterns.js';
import { choosePeak } from './peak.js';
import { checkSeed, normal, uniform } from './random.js';

/** The kinds of damage, in the order in which they are done. Black is 0, or the least value if that is negative. */
export interface DamageOptions extends SignalOptions {
  /**
   * The standard deviation of Gaussian noise, as a share of the peak.
   * @defaultValue 0
   */
  gaussian?: number;
  /**
   * The share of each slice's columns that are shifted, by up to a quarter of the peak.
   * @defaultValue 0
   */
  stripes?: number;
  /**
   * The share of entries set to black or to the peak: salt and pepper.
   * @defaultValue 0
   */
  impulse?: number;
  /**
   * The share of entries set to any value from black to the peak: random-valued impulses.
   * @defaultValue 0
   */
  spikes?: number;
  /**
   * The chance that an entry is kept. The others become NaN.
   * @defaultValue 1
   */
  keep?: number;
  /**
   * A structured mask, whose pixels become NaN in every slice.
   * @defaultValue none
   */
  pattern?: Pattern;
  /**
   * The value of white.
   * @defaultValue 255 for bytes, 1 for fractions, and otherwise the largest absolute value
   */
  peak?: number;
  /**
   * The same seed gives the same damage.
   * @defaultValue 0
   */
  seed?: number;
}

const NAMES = ['keep', 'impulse', 'spikes', 'gaussian', 'stripes', 'pattern', 'peak', 'seed'];

const STRIPE_RANGE = 0.5;

/** An entry costs as much as a few dozen light steps. */
const RUN = CHUNK / 16;

/** One kind of damage: what becomes of the value at an index. */
type Harm = (value: number, at: number) => number;

function harmsOf(
  options: DamageOptions,
  shape: readonly number[],
  black: number,
  peak: number,
): Harm[] {
  const seed = checkSeed(options.seed);
  const share = (name: keyof DamageOptions): number => checkShare(options[name] ?? 0, name);
  const slices = sliceCount(shape);
  const columns = shape[1];
  const harms: Harm[] = [];

  const gaussian = share('gaussian');
  const noise = normal(seed, 1);
  if (gaussian > 0) harms.push((value, at) => value + gaussian * peak * noise(at));

  const stripes = share('stripes');
  const [striped, shift] = [uniform(seed, 3), uniform(seed, 4)];
  if (stripes > 0) {
    harms.push((value, at) => {
      const line = at % (columns * slices);
      return striped(line) < stripes ? value + (shift(line) - 0.5) * STRIPE_RANGE * peak : value;
    });
  }

  const replace = (chance: number, stream: number, by: (at: number) => number): void => {
    const hit = uniform(seed, stream);
    if (chance > 0) harms.push((value, at) => (hit(at) < chance ? by(at) : value));
  };
  const [salt, level] = [uniform(seed, 6), uniform(seed, 9)];
  replace(share('impulse'), 5, (at) => (salt(at) < 0.5 ? peak : black));
  replace(share('spikes'), 8, (at) => black * (1 - level(at)) + peak * level(at));

  const keep = checkShare(options.keep ?? 1, 'keep');
  const kept = uniform(seed, 7);
  if (keep < 1) harms.push((value, at) => (kept(at) < keep ? value : NaN));

  if (options.pattern !== undefined) {
    const pattern = checkChoice(options.pattern, PATTERNS, 'pattern');
    const hides = patternMask(pattern, uniform(seed, 10), columns);
    let hidden = false;
    harms.push((value, at) => {
      const pixel = at / slices;
      if (Number.isInteger(pixel)) hidden = hides(Math.floor(pixel / columns), pixel % columns);
      return hidden ? NaN : value;
    });
  }
  return harms;
}

/** A damaged copy of a tensor, in its own units, with NaN at the gaps. Nothing is clipped. */
export async function damage(
  a: Tensor<NumericArray>,
  options: DamageOptions = {},
): Promise<Tensor> {
  checkTensor(a, 'the tensor');
  const signal = checkCall('damage', options, NAMES);
  const { least, magnitude } = await extremesOf(a, 'the tensor', { signal, gaps: true });
  const harms = harmsOf(options, a.shape, least, choosePeak(options.peak, a.data, magnitude));
  const result = zeros(a.shape);
  const visit = (values: Float64Array, begin: number): void => {
    for (let i = 0; i < values.length; i++) {
      let value = values[i];
      for (const harm of harms) value = harm(value, begin + i);
      result.data[begin + i] = Number.isNaN(values[i]) ? NaN : value;
    }
  };
  await forRuns(a, visit, signal, RUN);
  return result;
}
