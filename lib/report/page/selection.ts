/** What the reader has chosen to look at. */
import { clamp } from './dom.js';
import { FLAG, sizeOf } from './payload.js';
import { channelSteps, positionAt, type Position, type Scene } from './scene.js';

export interface Choice {
  position: Position;
  /** The axis that the pixel's plot follows. */
  along: number;
  /** The axes over which pictures share one colour scale. */
  shared: readonly number[];
  grey: boolean;
}

/** The pictures, from the one that changed most. Of equals, the one nearer the middle comes first. */
export function rankPictures({ changes }: Scene): number[] {
  const distance = (picture: number): number => Math.abs(picture - (changes.length >> 1));
  return [...changes.keys()].sort(
    (a, b) => sizeOf(changes[b]) - sizeOf(changes[a]) || distance(a) - distance(b),
  );
}

/** In the picture that changed most, a repaired pixel if there is one, and clear of the divider. */
function firstPosition(scene: Scene): Position {
  const { axes, before, after, flags, strides } = scene;
  const [rows, columns] = axes.map(({ indices }) => indices.length);
  const [picture] = rankPictures(scene);
  const steps = channelSteps(scene);
  const isRepaired = (at: number): boolean =>
    flags[at] === FLAG.outlier || (Number.isNaN(before.data[at]) && !Number.isNaN(after.data[at]));
  const [row, column] = [rows >> 1, (3 * columns) >> 2];
  let [best, nearest] = [row * columns + column, Infinity];
  for (let pixel = 0; pixel < rows * columns; pixel++) {
    const distance = (Math.floor(pixel / columns) - row) ** 2 + ((pixel % columns) - column) ** 2;
    if (distance < nearest && steps.some((step) => isRepaired(pixel * strides[1] + picture + step)))
      [best, nearest] = [pixel, distance];
  }
  return positionAt(scene, best * strides[1] + picture);
}

export class Selection {
  #choice: Choice;
  readonly #listeners: ((choice: Choice) => void)[] = [];

  constructor(readonly scene: Scene) {
    const { axes, sliding, grey } = scene;
    this.#choice = {
      position: firstPosition(scene),
      // A table's long axis is its time.
      along: sliding.at(-1) ?? (axes[0].length > 2 * axes[1].length ? 0 : 1),
      shared: sliding.filter((at) => !axes[at].levelled),
      grey,
    };
  }

  get choice(): Choice {
    return this.#choice;
  }

  /** Calls the listener now, and after every change. */
  follow(listener: (choice: Choice) => void): void {
    this.#listeners.push(listener);
    listener(this.#choice);
  }

  choose(change: Partial<Choice>): void {
    this.#choice = { ...this.#choice, ...change };
    for (const listener of this.#listeners) listener(this.#choice);
  }

  /** Goes as near as it can to a position on one axis. */
  move(axis: number, held: number, change?: Partial<Choice>): void {
    const within = clamp(held, 0, this.scene.axes[axis].indices.length - 1);
    this.choose({ position: this.#choice.position.with(axis, within), ...change });
  }

  /** Goes to another picture, and keeps the pixel. */
  showPicture(picture: number): void {
    const [row, column] = this.#choice.position;
    this.choose({ position: positionAt(this.scene, picture).with(0, row).with(1, column) });
  }
}
