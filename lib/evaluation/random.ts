/** Seeded random numbers. */
import { checkInteger } from '../core/checks.js';

/** The i-th number of a random sequence. Any may be asked for, in any order. */
export type Draw = (index: number) => number;

/** The output function of the generator mulberry32, which takes 0 to 0. */
function scramble(state: number): number {
  let bits = Math.imul(state ^ (state >>> 15), state | 1);
  bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
  return (bits ^ (bits >>> 14)) >>> 0;
}

export function checkSeed(seed: unknown): number {
  return checkInteger(seed ?? 0, 'seed', 0, 2 ** 32 - 1);
}

/** Uniform on [0, 1). Each use has a stream of its own, so that one option never moves another's draws. */
export function uniform(seed: number, stream: number): Draw {
  const start = 1000003 + 7919 * stream + scramble(Math.imul(seed, 0x9e3779b9));
  return (index) => scramble((start + Math.imul(index + 1, 0x6d2b79f5)) | 0) / 2 ** 32;
}

/** Standard normal, by the Box–Muller transform. It takes this stream and the next. */
export function normal(seed: number, stream: number): Draw {
  const [radius, turn] = [uniform(seed, stream), uniform(seed, stream + 1)];
  return (index) =>
    Math.sqrt(-2 * Math.log(1 - radius(index))) * Math.cos(2 * Math.PI * turn(index));
}
