/** How the noise's variance changes with brightness: a line under the variances of flat blocks. */
import { sum } from '../../../../core/statistics.js';
import { BLOCK_CHANCE, DOUBTFUL_SLOPE, MISFIT, REWEIGHTINGS, TOO_HIGH } from '../../tuning.js';

export interface Point {
  brightness: number;
  variance: number;
  /** The half blocks behind it. */
  count: number;
}

export interface Line {
  intercept: number;
  slope: number;
}

export function valueAt({ intercept, slope }: Line, brightness: number): number {
  return intercept + slope * brightness;
}

function fitWeighted(points: readonly Point[], weights: readonly number[]): Line {
  const total = (term: (point: Point) => number): number =>
    sum(points.map((point, i) => weights[i] * term(point)));
  const centre = total(({ brightness }) => brightness) / sum(weights);
  const level = total(({ variance }) => variance) / sum(weights);
  const spread = total(({ brightness }) => (brightness - centre) ** 2);
  const free = total(({ brightness, variance }) => (brightness - centre) * variance) / spread;
  const evidence = (free * free * spread) ** 2;
  const slope = points.length > 1 ? (free * evidence) / (evidence + DOUBTFUL_SLOPE ** 4) || 0 : 0;
  return { intercept: level - slope * centre, slope };
}

/** Texture only ever adds to a variance, so points above the line lose their say. */
export function fitLowerLine(points: readonly Point[]): Line {
  const tiny = 1e-3 * sum(points.map(({ variance }) => variance / points.length)) + 1e-30;
  const errors = points.map(({ count }) => Math.hypot(MISFIT, BLOCK_CHANCE / Math.sqrt(count)));
  let line: Line | undefined;
  for (let round = 0; round < REWEIGHTINGS; round++) {
    const weights = points.map(({ brightness, variance }, i) => {
      const expected = Math.max(line ? valueAt(line, brightness) : variance, variance / 4, tiny);
      const excess = Math.max(0, variance / expected - 1) / errors[i];
      return 1 / ((errors[i] * expected) ** 2 * (1 + (excess / TOO_HIGH) ** 2));
    });
    line = fitWeighted(points, weights);
  }
  return line ?? { intercept: 0, slope: 0 };
}
