/** Watches for the signs of a mistake, for as long as the data leaves room for one. */
import { probePlace } from '../../core/statistics.js';
import { sliceCount } from '../../core/tensor.js';
import type { Settings } from '../../models/problem.js';
import type { GapRules, Piece } from '../request/marking.js';
import { theMask } from '../request/mask.js';

/** Counts distinct numbers as far as "more than two", which is all that the warnings ask. */
class Variety {
  readonly seen: number[] = [];

  get count(): number {
    return this.seen.length;
  }

  get many(): boolean {
    return this.seen.length > 2;
  }

  add(value: number): void {
    if (!this.many && Number.isFinite(value) && !this.seen.includes(value)) this.seen.push(value);
  }
}

/** Flags that are looked at in each piece, and the most values that a quality band is expected to have. */
const FLAGS = { probes: 512, values: 256 };

export class InputWarnings {
  /** How often the mask was seen to hold each value. */
  readonly #flags = new Map<number, number>();
  readonly #observed = new Variety();
  readonly #hidden = new Variety();
  readonly #colours = new Variety();
  readonly #lastChannel = new Variety();
  readonly #gapRules: GapRules;
  /** 0 where the shape has no place for alpha. */
  readonly #channels: number;
  readonly #channelStride: number;

  constructor(shape: readonly number[], { kind }: Settings, gapRules: GapRules) {
    const hasChannels = kind === 'image' || (kind === 'video' && shape.length === 4);
    this.#channels = hasChannels && (shape[2] === 2 || shape[2] === 4) ? shape[2] : 0;
    this.#channelStride = sliceCount(shape) / this.#channels;
    this.#gapRules = gapRules;
  }

  /** `offset` counts the entries before this piece. */
  add({ values, flags = new Uint8Array(), marked }: Piece, offset: number): void {
    for (let probe = 0; probe < Math.min(FLAGS.probes, flags.length); probe++)
      this.#countFlag(Number(flags[probePlace(probe, flags.length)]), 1);
    for (let i = 0; this.#gapRules.mask && i < marked.length && this.#observed.count < 2; i++) {
      if (!Number.isFinite(marked[i])) this.#hidden.add(Number(values[i]));
      else this.#observed.add(marked[i]);
    }
    for (let i = 0; this.#channels > 0 && i < marked.length && !this.#lastChannel.many; i++) {
      const channel = Math.floor((offset + i) / this.#channelStride) % this.#channels;
      (channel === this.#channels - 1 ? this.#lastChannel : this.#colours).add(marked[i]);
    }
  }

  get #varieties(): Variety[] {
    return [this.#observed, this.#hidden, this.#colours, this.#lastChannel];
  }

  get state(): { flags: [flag: number, count: number][]; varieties: number[][] } {
    return { flags: [...this.#flags], varieties: this.#varieties.map(({ seen }) => seen) };
  }

  merge({ flags, varieties }: InputWarnings['state']): void {
    for (const [flag, count] of flags) this.#countFlag(flag, count);
    for (const [index, variety] of this.#varieties.entries())
      for (const value of varieties[index]) variety.add(value);
  }

  #countFlag(flag: number, count: number): void {
    if (flag && this.#flags.size <= FLAGS.values)
      this.#flags.set(flag, (this.#flags.get(flag) ?? 0) + count);
  }

  /** Advice, if the mask holds several whole numbers. A painted one does at its edges, but is mostly at full strength. */
  quality(): string | undefined {
    const commonest = [...this.#flags].sort((a, b) => b[1] - a[1]).map(([flag]) => flag);
    const isPainted = commonest[0] === Math.max(...commonest) && commonest[0] % 255 === 0;
    if (commonest.length < 2 || commonest.length > FLAGS.values || isPainted) return undefined;
    if (!commonest.every(Number.isInteger)) return undefined;
    return `${theMask(this.#gapRules.mask)} holds several values (${commonest.slice(0, 3).join(', ')}${commonest.length > 3 ? ', …' : ''}), like a quality band of flags or classes, and all but 0 are taken for "${this.#gapRules.mask?.name}". Say which are meant, with maskBits (--mask-bits) or maskValues (--mask-values).`;
  }

  /** Advice, if all the variety is under the mask. */
  inversion(): string | undefined {
    const name = this.#gapRules.mask?.name;
    if (name === undefined || this.#observed.count > 1 || this.#hidden.count < 2) return undefined;
    const other = name === 'observed' ? 'missing' : 'observed';
    return `The mask looks inverted: the data varies only where it says missing. If so, give it as ${other} (--${other}) instead of ${name}.`;
  }

  alpha(): string | undefined {
    if (!this.#colours.many || this.#lastChannel.many || !this.#lastChannel.count) return undefined;
    return `Channel ${this.#channels - 1} looks like alpha, and was recovered like the others. If it is, leave it out, and give it as the mask where it marks gaps.`;
  }
}
