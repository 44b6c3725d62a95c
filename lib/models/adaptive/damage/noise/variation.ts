/**
 * How the noise varies over the plane and from frame to frame, beyond what brightness explains. Texture
 * varies too, but its spectrum falls, so only the part of a rise that is white counts as noise.
 */
import { largest, mean, smoothstep, sum } from '../../../../core/statistics.js';
import type { BandNoise, Variation } from '../../model.js';
import { VARIATION } from '../../tuning.js';
import type { Lines, View } from '../../view.js';
import { whiteVariance, type Blocks, type Local } from './blocks.js';

/** A block's spectrum in all the bands, over the variance that they should have there. */
interface Probe extends Omit<Local, 'brightness'> {
  /** Its row and column in the scene, and its frame. */
  place: number[];
}

function varianceAt({ level, curve }: BandNoise, brightness: number): number {
  if (!curve) return level ** 2;
  const [[from, least], [to, most]] = curve;
  const share = Math.min(1, Math.max(0, (brightness - from) / (to - from)));
  return least ** 2 + share * (most ** 2 - least ** 2);
}

function probesOf(
  blocks: readonly Blocks[],
  bands: readonly BandNoise[],
  corners: Float64Array,
  lines: Lines,
): Probe[] {
  const step = Math.ceil(bands.length / VARIATION.bands);
  const voters = [...bands.keys()].filter((band) => band % step === 0 && bands[band].level > 0);
  const probes: Probe[] = [];
  for (let block = 0; block < corners.length / 3; block++) {
    const [row, column, frame] = corners.subarray(3 * block);
    const place = [lines[0][row] + VARIATION.centre, lines[1][column] + VARIATION.centre, frame];
    const probe = { place, coarse: 0, middle: 0, fine: 0 };
    for (const band of voters) {
      const { brightness, coarse, middle, fine } = blocks[band].localOf(block);
      const unit = voters.length * varianceAt(bands[band], brightness);
      probe.coarse += coarse / unit;
      probe.middle += middle / unit;
      probe.fine += fine / unit;
    }
    if (probe.fine > 0) probes.push(probe);
  }
  return probes;
}

/** The geometric means of the probes near each node. */
class Nodes {
  readonly #sums: Float64Array[];

  constructor(count: number) {
    this.#sums = [0, 1, 2].map(() => new Float64Array(count));
  }

  /** Blocks with edges or shading have little say. */
  add(node: number, nearness: number, { coarse, middle, fine }: Probe): void {
    const weight = nearness / (1 + (coarse / (middle + fine)) ** 4);
    this.#sums[0][node] += weight;
    this.#sums[1][node] += weight * Math.log(middle);
    this.#sums[2][node] += weight * Math.log(fine);
  }

  /** All that the high frequencies hold bounds the noise from above, and their white part from below. Undefined if the factors hardly vary. */
  factors(aroundOf: (node: number) => number[]): number[] | undefined {
    const [weights, middles, fines] = this.#sums;
    const logs = Array.from(weights, (weight, node) => {
      const [middle, fine] = [middles, fines].map((sums) => Math.exp(sums[node] / weight));
      const white =
        whiteVariance({ middle, fine }) ** smoothstep(middle / fine, VARIATION.steepness);
      return Math.log(Math.min(fine, Math.max(1, white))) || 0;
    });
    // A node with few blocks takes after those round it.
    const factors = logs.map((log, node) => {
      const round = aroundOf(node).filter((other) => other >= 0 && other < logs.length);
      const prior =
        sum(round.map((other) => weights[other] * logs[other])) /
        (sum(round.map((other) => weights[other])) + VARIATION.doubt);
      return Math.exp(
        (weights[node] * log + VARIATION.doubt * prior) / (weights[node] + VARIATION.doubt),
      );
    });
    return largest(factors) > VARIATION.least * Math.min(...factors) ? factors : undefined;
  }
}

/** Visits the nodes within reach of a place on an axis, in units of their spacing, with its nearness to each. */
function forNodes(
  at: number,
  count: number,
  reach: number,
  visit: (node: number, nearness: number) => void,
): void {
  for (let node = Math.max(0, Math.ceil(at - reach)); node < Math.min(count, at + reach); node++)
    visit(node, 1 - Math.abs(node - at) / reach);
}

function byFrame(probes: readonly Probe[], frames: number): number[] | undefined {
  const nodes = new Nodes(frames);
  const reach = Math.max(1, (VARIATION.probes * frames) / probes.length);
  for (const probe of probes)
    forNodes(probe.place[2], frames, reach, (node, nearness) => nodes.add(node, nearness, probe));
  return nodes.factors((frame) => [frame - 1, frame, frame + 1]);
}

function byPlace(probes: readonly Probe[], lines: Lines): Variation['grid'] {
  const { side } = VARIATION;
  const ends = lines.map((own) => [own[0], own[own.length - 1]]);
  const nodes = new Nodes(side * side);
  const reach = Math.max(1, side * Math.sqrt(VARIATION.probes / probes.length));
  for (const probe of probes) {
    const [down, across] = ends.map(
      ([from, to], axis) => ((side - 1) * (probe.place[axis] - from)) / (to - from),
    );
    forNodes(down, side, reach, (row, first) =>
      forNodes(across, side, reach, (column, second) =>
        nodes.add(row * side + column, first * second, probe),
      ),
    );
  }
  const factors = nodes.factors((node) =>
    [-1, 0, 1]
      .filter((across) => Math.floor((node + across) / side) === Math.floor(node / side))
      .flatMap((across) => [-side, 0, side].map((down) => node + down + across)),
  );
  return factors && { ends, factors };
}

/** The probes without what their places explain. */
function evened(probes: Probe[], grid: Variation['grid']): Probe[] {
  if (!grid) return probes;
  const factor = new Float64Array(1);
  return probes.map(({ place, coarse, middle, fine }) => {
    gridRow(factor, grid, place[0], [place[1]]);
    return {
      place,
      coarse: coarse / factor[0],
      middle: middle / factor[0],
      fine: fine / factor[0],
    };
  });
}

export interface Measured {
  /** Its factors have a mean of 1, and `gain` is the one that they have in common. */
  variation?: Variation;
  gain: number;
  /** The noise changes with brightness too. Otherwise it only seemed to, since brightness changes with place. */
  isCurved: boolean;
}

export const NO_VARIATION: Measured = { gain: 1, isCurved: true };

/** Also gives the variance of the logarithms of what the map leaves. */
function fitMap(
  probes: Probe[],
  lines: Lines,
  count: number,
): Omit<Measured, 'isCurved'> & { misfit: number } {
  const grid = byPlace(probes, lines);
  const rest = evened(probes, grid);
  const frames = count > 1 ? byFrame(rest, count) : undefined;
  const logs = rest.map(({ fine, place }) => Math.log(fine / (frames?.[place[2]] ?? 1)));
  const misfit = mean(logs.map((log) => log * log)) - mean(logs) ** 2;
  if (!frames && !grid) return { gain: 1, misfit };
  const centred = (factors: number[]): number[] =>
    factors.map((one) => (one * factors.length) / sum(factors));
  return {
    variation: {
      frames: frames && centred(frames),
      grid: grid && { ...grid, factors: centred(grid.factors) },
    },
    gain: mean(frames ?? [1]) * mean(grid?.factors ?? [1]),
    misfit,
  };
}

export function measureVariation(
  view: View,
  lines: Lines,
  corners: Float64Array,
  { blocks, bands }: { blocks: readonly Blocks[]; bands: readonly BandNoise[] },
): Measured {
  if (Math.min(view.shape[0], view.shape[1]) < VARIATION.shortest) return NO_VARIATION;
  const fit = (noise: readonly BandNoise[]): ReturnType<typeof fitMap> =>
    fitMap(probesOf(blocks, noise, corners, lines), lines, view.frames);
  const curved = fit(bands);
  if (!curved.variation) return NO_VARIATION;
  const level = fit(bands.map((noise) => ({ ...noise, curve: undefined })));
  const isCurved = !(level.misfit < VARIATION.curved * curved.misfit);
  const { variation, gain } = isCurved ? curved : level;
  return { variation, gain, isCurved };
}

/** Sets one row of a plane, whose rows and columns lie at these `lines` of the scene, by bilinear interpolation. */
export function gridRow(
  target: Float32Array | Float64Array,
  { ends, factors }: NonNullable<Variation['grid']>,
  row: number,
  columns: readonly number[],
): void {
  const side = Math.sqrt(factors.length);
  const nodeOf = (line: number, [from, to]: readonly number[]): number =>
    Math.min(1 - 1e-9, Math.max(0, (line - from) / (to - from))) * (side - 1);
  const down = nodeOf(row, ends[0]);
  const above = Math.floor(down) * side;
  const line = factors
    .slice(above, above + side)
    .map((one, i) => one + (down % 1) * (factors[above + side + i] - one));
  for (let i = 0; i < columns.length; i++) {
    const across = nodeOf(columns[i], ends[1]);
    const left = Math.floor(across);
    target[i] = line[left] + (across - left) * (line[left + 1] - line[left]);
  }
}
