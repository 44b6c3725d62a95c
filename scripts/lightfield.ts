/** A light field that is drawn from the two shipped photographs: three slanted cards, which hide each other. */
import { fileURLToPath } from 'node:url';
import { entryCount, type Tensor } from '../lib/core/tensor.js';
import { readTensor } from '../lib/formats/index.js';

const SIDE = 256;

/** From far to near. Places are in units of a view's height; disparities are shares of the greatest. */
const CARDS = [
  { photograph: 0, disparities: [-1, -0.3], covers: (): boolean => true },
  {
    photograph: 1,
    disparities: [0.4, 0.1],
    covers: (down: number, across: number): boolean => Math.hypot(down - 0.4, across - 0.4) < 0.3,
  },
  {
    photograph: 0,
    disparities: [0.7, 1],
    covers: (down: number, across: number): boolean =>
      Math.abs(down - 0.75) < 0.15 && Math.abs(across + 0.3 * down - 1) < 0.2,
  },
];

function mirrored(at: number): number {
  const place = Math.abs(at) % (2 * SIDE - 2);
  return Math.min(place, 2 * SIDE - 2 - place, SIDE - 1.001);
}

function colourAt({ data }: Tensor, row: number, column: number, channel: number): number {
  const [down, across] = [mirrored(row), mirrored(column)];
  const at = (Math.floor(down) * SIDE + Math.floor(across)) * 3 + channel;
  const along = (first: number): number =>
    data[first] + (across % 1) * (data[first + 3] - data[first]);
  return along(at) + (down % 1) * (along(at + 3 * SIDE) - along(at));
}

/**
 * Gives a function that draws one row of all the views, in values from 0 to 255. The shape is rows, columns, 3, view rows
 * and view columns. The nearest point moves by `disparity` pixels from one view to the next.
 */
export async function lightField(
  shape: readonly number[],
  disparity: number,
): Promise<(row: number) => Float32Array> {
  const photographs = await Promise.all(
    ['coffee', 'astronaut'].map(async (name): Promise<Tensor> => {
      const { data } = await readTensor(
        fileURLToPath(new URL(`../assets/${name}.png`, import.meta.url)),
      );
      return { data: Float64Array.from(data, Number), shape: [SIDE, SIDE, 3] };
    }),
  );
  const [rows, columns, , viewRows, viewColumns] = shape;
  const views = viewRows * viewColumns;
  return (row) => {
    const line = new Float32Array(entryCount(shape.slice(1)));
    for (let at = 0; at < columns * views; at++) {
      const [column, view] = [Math.floor(at / views), at % views];
      const down = Math.floor(view / viewColumns) - (viewRows - 1) / 2;
      const across = (view % viewColumns) - (viewColumns - 1) / 2;
      for (const [depth, { photograph, disparities, covers }] of [...CARDS.entries()].reverse()) {
        const [first, slope] = [disparities[0], (disparities[1] - disparities[0]) / columns];
        const x = (column - across * disparity * first) / (1 + across * disparity * slope);
        const y = row - down * disparity * (first + slope * x);
        if (!covers(y / rows, x / rows)) continue;
        for (let channel = 0; channel < 3; channel++)
          line[(column * 3 + channel) * views + view] = colourAt(
            photographs[photograph],
            y + 40 * (1 - depth),
            x + 40,
            channel,
          );
        break;
      }
    }
    return line;
  };
}
