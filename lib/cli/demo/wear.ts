/** The demo's imitations of real damage: scratches on a print, and a camera's noise in poor light. */
import type { Tensor } from '../../core/tensor.js';
import { normal, uniform } from '../../evaluation/random.js';
import type { NumberArray } from '../../formats/index.js';

const WHITE = 255;
const SEED = 1;

const SCRATCHES = 14;

/** Noise at black and at white, in levels: read noise, and shot noise on top of it. */
const DEVIATION = { black: 7, white: 16 };

/** Demosaicing spreads each sensor pixel's noise over its neighbours. These weights keep its variance. */
const SPREAD = [0.3, Math.sqrt(1 - 2 * 0.3 ** 2), 0.3];

export interface Worn {
  picture: Tensor<Uint8ClampedArray>;
  /** White where the picture was left whole. */
  observed?: Tensor<Uint8Array>;
}

/** White strokes that curve gently, two to four pixels wide. */
export function scratched({ data, shape }: Tensor<NumberArray>): Worn {
  const [rows, columns, channels] = shape;
  const observed = new Uint8Array(rows * columns).fill(WHITE);
  for (let scratch = 0; scratch < SCRATCHES; scratch++) {
    const draw = uniform(SEED, scratch);
    let [y, x, angle] = [rows * draw(0), columns * draw(1), 2 * Math.PI * draw(2)];
    const [length, bend, radius] = [
      rows * (0.3 + 0.5 * draw(3)),
      0.02 * (draw(4) - 0.5),
      1 + draw(5),
    ];
    for (let step = 0; step < length; step++) {
      [y, x, angle] = [y + Math.sin(angle), x + Math.cos(angle), angle + bend];
      for (let row = Math.max(0, Math.ceil(y - radius)); row < Math.min(rows, y + radius); row++)
        for (
          let column = Math.max(0, Math.ceil(x - radius));
          column < Math.min(columns, x + radius);
          column++
        )
          observed[row * columns + column] = 0;
    }
  }
  const picture = Uint8ClampedArray.from(data, (value, at) =>
    observed[Math.floor(at / channels)] ? value : WHITE,
  );
  return {
    picture: { data: picture, shape },
    observed: { data: observed, shape: [rows, columns] },
  };
}

/** Grain that grows with the light, and that neighbouring pixels and the colours partly share. */
export function grainy({ data, shape }: Tensor<NumberArray>): Worn {
  const [, columns, channels] = shape;
  const [own, shared] = [normal(SEED, 0), normal(SEED, 2)];
  const picture = Uint8ClampedArray.from(data, (value, at) => {
    let grain = 0;
    for (const [down, rowWeight] of SPREAD.entries()) {
      for (const [across, weight] of SPREAD.entries()) {
        const near = at + (down * columns + across) * channels;
        grain +=
          rowWeight * weight * Math.SQRT1_2 * (own(near) + shared(Math.floor(near / channels)));
      }
    }
    const { black, white } = DEVIATION;
    return value + grain * Math.sqrt(black ** 2 + ((white ** 2 - black ** 2) * value) / WHITE);
  });
  return { picture: { data: picture, shape } };
}
