/** How well data suits the method: the quantities that the paper's theorems depend on. */
import { inDomain } from '../algebra/domain.js';
import { extremesOf, forRuns } from '../algebra/entries.js';
import { gradient } from '../algebra/gradient.js';
import { parametersOf, standardMu, type IncoherenceParameters } from '../algebra/incoherence.js';
import { checkContext, type AlgebraOptions, type Context } from '../algebra/options.js';
import { rankOf, roundingTolerance, spectrumOf, type Spectrum } from '../algebra/spectrum.js';
import { scaleFactor } from '../algebra/transform.js';
import { checkDirections } from '../core/checks.js';
import { checkTensor, type Kind, type NumericArray, type Tensor } from '../core/tensor.js';
import { chooseKind, defaultDirections } from '../recovery/request/kinds.js';

/** The options of `analyse`. */
export interface AnalysisOptions extends AlgebraOptions {
  /**
   * What the axes mean.
   * @defaultValue guessed from the shape
   */
  kind?: Kind;
  /**
   * The axes along which to take gradients.
   * @defaultValue those of the kind
   */
  directions?: readonly number[];
}

/** How fast a tensor's singular values fall. */
export interface Decay {
  /** The norms of the singular tubes S(i, i, :), over the first. */
  singularValues: number[];
  /** The t-SVD rank, up to rounding. Any noise makes it full. */
  rank: number;
  /** The least rank that holds 99% of the energy. */
  effectiveRank: number;
}

/** One gradient tensor. */
export interface GradientAnalysis extends Decay {
  axis: number;
  /** The share of its entries above 1% of the largest, which stands for S / Nᵈ. */
  density: number;
  /** At the effective rank. */
  incoherence: IncoherenceParameters;
}

/** Shares of the entries, each times a constant that nobody knows. They compare data and promise nothing. */
export interface Sampling {
  /** Enough for exact completion (Theorem 4): μ R log²(n₍₁₎ ℓ) / (n₍₂₎ ℓ), for the worst gradient. */
  theorem4: number;
  /** Too few for each model (Theorem 5): R / N, S / Nᵈ, their minimum and their product. */
  theorem5: { lowRank: number; smooth: number; sum: number; tctv: number };
}

/** What `analyse` gives. Plain JSON. */
export interface Analysis {
  kind: Kind;
  directions: number[];
  data: Decay;
  gradients: GradientAnalysis[];
  sampling: Sampling;
}

/** Measured data is never exactly sparse or of low rank: this share of it is taken for noise. */
const NEGLIGIBLE = 0.01;

function decayOf(spectrum: Spectrum, shape: readonly number[]): Decay {
  const { energies } = spectrum;
  const total = energies.reduce((sum, energy) => sum + energy);
  let effectiveRank = 0;
  for (let rest = total; rest > NEGLIGIBLE * total;) rest -= energies[effectiveRank++];
  return {
    singularValues: Array.from(energies, (energy) => Math.sqrt(energy / (energies[0] || 1))),
    rank: rankOf(spectrum, roundingTolerance(shape)),
    effectiveRank,
  };
}

async function densityOf(tensor: Tensor, signal?: AbortSignal): Promise<number> {
  const { magnitude } = await extremesOf(tensor, 'the gradient', { signal });
  let count = 0;
  const add = (values: Float64Array): void => {
    for (const value of values) count += Number(Math.abs(value) > NEGLIGIBLE * magnitude);
  };
  await forRuns(tensor, add, signal);
  return count / tensor.data.length;
}

async function analyseGradient(
  tensor: Tensor<NumericArray>,
  axis: number,
  context: Context,
): Promise<GradientAnalysis> {
  const differences = await gradient(tensor, axis, { signal: context.signal });
  const density = await densityOf(differences, context.signal);
  return inDomain(context, async (domain) => {
    const stack = await domain.enter(differences);
    const spectrum = await spectrumOf(domain, stack);
    const decay = decayOf(spectrum, stack.shape);
    const floor = roundingTolerance(stack.shape) * spectrum.largest[0];
    const incoherence = await parametersOf(domain, stack, decay.effectiveRank, floor);
    return { axis, ...decay, density, incoherence };
  });
}

function samplingOf(
  { data, gradients }: Pick<Analysis, 'data' | 'gradients'>,
  [rows, columns]: readonly number[],
  scale: number,
): Sampling {
  const [shorter, longer] = [Math.min(rows, columns), Math.max(rows, columns)];
  const freedom = Math.max(
    ...gradients.map(({ incoherence, effectiveRank }) => standardMu([incoherence]) * effectiveRank),
  );
  const lowRank = data.effectiveRank / shorter;
  const smooth = Math.min(...gradients.map(({ density }) => density));
  return {
    theorem4: (freedom * Math.log(longer * scale) ** 2) / (shorter * scale),
    theorem5: { lowRank, smooth, sum: Math.min(lowRank, smooth), tctv: lowRank * smooth },
  };
}

/** The decay, ranks and incoherence of a tensor without gaps and of its gradients. */
export async function analyse(
  tensor: Tensor<NumericArray>,
  options: AnalysisOptions = {},
): Promise<Analysis> {
  checkTensor(tensor, 'the tensor');
  const { shape } = tensor;
  const context = await checkContext('analyse', options, shape, ['kind', 'directions']);
  const kind = chooseKind(options.kind, shape);
  const directions = checkDirections(
    options.directions ?? defaultDirections(kind, shape.length),
    shape.length,
  );
  const data = await inDomain(context, async (domain) =>
    decayOf(await spectrumOf(domain, await domain.enter(tensor, 'the data')), shape),
  );
  const gradients = [];
  for (const axis of directions) gradients.push(await analyseGradient(tensor, axis, context));
  const sampling = samplingOf({ data, gradients }, shape, scaleFactor(context.transform, shape));
  return { kind, directions, data, gradients, sampling };
}
