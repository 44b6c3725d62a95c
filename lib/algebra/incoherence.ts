/** How evenly the singular vectors of the gradient tensors spread over the entries. */
import { inChunks } from '../core/async/pacing.js';
import { checkTensor, type NumericArray, type Tensor } from '../core/tensor.js';
import { impulseTube } from './diagonal.js';
import { inDomain, type Domain } from './domain.js';
import { extremesOf } from './entries.js';
import { gradient } from './gradient.js';
import { checkContext, directionsOf, type DirectionOptions, type RankOptions } from './options.js';
import { rankOf, spectrumOf, toleranceOf } from './spectrum.js';
import type { Stack } from './stacks.js';
import { factorise } from './tsvd.js';

/** The options of `incoherence`. */
export interface IncoherenceOptions extends DirectionOptions, RankOptions {}

/** The least μ that meets each of the three conditions. All are 0 for a zero tensor. */
export interface IncoherenceParameters {
  /** Equation 18: maxᵢ ‖Uᵀ ∗ eᵢ‖² ≤ μ R / (n₁ ℓ). */
  rows: number;
  /** Equation 19: maxⱼ ‖Vᵀ ∗ eⱼ‖² ≤ μ R / (n₂ ℓ). */
  columns: number;
  /** Equation 20: ‖U ∗ Vᵀ‖∞² ≤ μ R / (n₁ n₂ ℓ²). */
  joint: number;
}

/** The incoherence of one gradient tensor. */
export interface GradientIncoherence extends IncoherenceParameters {
  axis: number;
  /** The gradient's own t-SVD rank, which stands for R. */
  rank: number;
}

/** What `incoherence` gives. */
export interface Incoherence {
  /** μ of Theorem 4, on completion: the greatest `rows` or `columns`. */
  mu: number;
  /** μ of Theorem 6, on robust PCA, which needs all three conditions. */
  jointMu: number;
  gradients: GradientIncoherence[];
}

/** maxᵢ ‖factorᵀ ∗ eᵢ‖², where eᵢ is an impulse in row i. */
async function greatestLeverage(domain: Domain, { shape, x }: Stack): Promise<number> {
  const [rows, width, ...trailing] = shape;
  const impulse = await domain.enter(impulseTube(trailing));
  const leverages = new Float64Array(rows);
  const add = (begin: number, end: number): void => {
    for (let at = begin; at < end; at++) {
      const line = Math.floor(at / width);
      leverages[line % rows] += (impulse.x[Math.floor(line / rows)] * x[at]) ** 2;
    }
  };
  await inChunks(x.length, add, domain.signal);
  return leverages.reduce((most, leverage) => Math.max(most, leverage));
}

/**
 * The parameters of a stack's leading singular vectors. A face of lower rank leaves the rest of its
 * vectors arbitrary, so those with a singular value of at most `floor` are left out.
 */
export async function parametersOf(
  domain: Domain,
  stack: Stack,
  rank: number,
  floor: number,
): Promise<IncoherenceParameters> {
  if (rank === 0) return { rows: 0, columns: 0, joint: 0 };
  const [rows, columns] = stack.shape;
  const scale = domain.scaleFactor(stack.shape);
  const { u, v } = await factorise(domain, stack, [rank, rank], floor);
  const signs = await domain.leave(await domain.multiply(u, v, true));
  const { magnitude } = await extremesOf(signs, 'the singular vectors', domain);
  return {
    rows: ((await greatestLeverage(domain, u)) * rows * scale) / rank,
    columns: ((await greatestLeverage(domain, v)) * columns * scale) / rank,
    joint: ((magnitude * scale) ** 2 * rows * columns) / rank,
  };
}

export function standardMu(gradients: readonly IncoherenceParameters[]): number {
  return Math.max(...gradients.flatMap(({ rows, columns }) => [rows, columns]));
}

/** The parameters of the gradient tensor incoherence conditions (equations 18 to 20). */
export async function incoherence(
  a: Tensor<NumericArray>,
  options: IncoherenceOptions = {},
): Promise<Incoherence> {
  checkTensor(a, 'the tensor');
  const context = await checkContext('incoherence', options, a.shape, ['directions', 'tolerance']);
  const { signal } = context;
  const directions = directionsOf(options, a.shape);
  const tolerance = toleranceOf(options, a.shape);
  await extremesOf(a, 'the tensor', { signal });

  const gradients: GradientIncoherence[] = [];
  for (const axis of directions) {
    await inDomain(context, async (domain) => {
      const stack = await domain.enter(await gradient(a, axis, { signal }), 'the gradient');
      const spectrum = await spectrumOf(domain, stack);
      const rank = rankOf(spectrum, tolerance);
      const floor = tolerance * spectrum.largest[0];
      gradients.push({ axis, rank, ...(await parametersOf(domain, stack, rank, floor)) });
    });
  }
  const mu = standardMu(gradients);
  return { mu, jointMu: Math.max(mu, ...gradients.map(({ joint }) => joint)), gradients };
}
