import { expect } from 'chai';
import { tensorSource } from '../../../lib/core/source.js';
import { entryCount } from '../../../lib/core/tensor.js';
import { positionOf } from '../../../lib/core/window.js';
import { fitMemory } from '../../../lib/jobs/allowance.js';
import { tileCount, tileWindow } from '../../../lib/recovery/tiles/cut.js';
import { markTooFar } from '../../../lib/recovery/tiles/distance.js';
import { LEFT, TOO_FAR } from '../../../lib/recovery/tiles/left.js';
import { randomFrom } from '../support.js';

/** Gives copies, and records the windows that were read. */
function recording(tensor) {
  const reads = [];
  const read = async (window) => {
    reads.push(window);
    return { data: (await tensorSource(tensor).read(window)).data.slice(), shape: window.shape };
  };
  return { shape: tensor.shape, read, reads };
}

function bruteForce({ data, shape }, { maxDistance, directions }) {
  const observed = [...data.keys()]
    .filter((i) => Number.isFinite(data[i]))
    .map((i) => positionOf(i, shape));
  const square = (a, b) =>
    a.reduce(
      (sum, at, axis) =>
        at === b[axis] ? sum : sum + (directions.includes(axis) ? (at - b[axis]) ** 2 : Infinity),
      0,
    );
  const isNear = (position) =>
    observed.some((other) => square(position, other) <= maxDistance ** 2);
  return {
    data: data.map((value, i) =>
      Number.isNaN(value) && !isNear(positionOf(i, shape)) ? TOO_FAR : value,
    ),
    shape,
  };
}

describe('the search for gaps beyond maxDistance', () => {
  const shape = [31, 23, 7];
  const tiling = {
    spans: [
      [
        [0, 6],
        [4, 13],
        [11, 25],
        [24, 31],
      ],
      [
        [0, 5],
        [3, 16],
        [14, 23],
      ],
      [
        [0, 2],
        [1, 7],
      ],
    ],
  };

  it('agrees with brute force in every tile', async () => {
    const random = randomFrom(5);
    const found = new Set();
    for (const directions of [[0, 1], [0, 1, 2], [1], [0, 2]]) {
      for (const maxDistance of [0.5, 1, 2.5, 5, 9, 17, 1e6]) {
        const share = maxDistance < 5 ? 0.03 : 0.002;
        const data = new Float32Array(entryCount(shape)).map(() =>
          random() < share ? 1 : random() < 0.05 ? LEFT : NaN,
        );
        const settings = { maxDistance, directions };
        const [source, expected] = [
          recording({ data, shape }),
          recording(bruteForce({ data, shape }, settings)),
        ];
        for (let index = 0; index < tileCount(tiling); index++) {
          const window = tileWindow(tiling, index);
          const tile = (await source.read(window)).data;
          await markTooFar(tile, window, source, settings);
          expect([...tile], JSON.stringify({ settings, window })).to.deep.equal([
            ...(await expected.read(window)).data,
          ]);
          for (const value of tile) found.add(value);
        }
      }
    }
    for (const value of [NaN, TOO_FAR]) expect(found.has(value), `some ${value}`).to.equal(true);
  });

  it('reads no more than a tile at once, and nothing when the tile decides', async () => {
    const window = tileWindow(tiling, 0);
    const readsWith = async (observed) => {
      const data = new Float32Array(entryCount(shape)).fill(NaN).fill(1, observed, observed + 1);
      const source = recording({ data, shape });
      const tile = (await source.read(window)).data;
      await markTooFar(tile, window, source, { maxDistance: 100, directions: [0, 1, 2] });
      expect(tile.includes(TOO_FAR)).to.equal(false);
      return source.reads.slice(1).map((read) => entryCount(read.shape));
    };
    expect(await readsWith(0)).to.deep.equal([]);
    expect(Math.max(...(await readsWith(entryCount(shape) - 1)))).to.equal(
      entryCount(window.shape),
    );
  });

  it("counts toward a submitter's memory, the same at any distance", () => {
    const inputs = { files: [], request: { resources: { threads: 1, memory: 1e9 } } };
    const bytes = (maxDistance) =>
      fitMemory({ ...tiling, shape, float: 'float32', settings: { maxDistance } }, inputs, [], true)
        .bytes;
    expect(bytes(3) - bytes(undefined)).to.be.at.least(8 * 14 * 13 * 6);
    expect(bytes(3000)).to.equal(bytes(3));
  });
});
