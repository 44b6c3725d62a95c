import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { arraysOf, exampleOf, KERNELS } from './examples.js';
import { AWKWARD_SHAPES, inSession, itEverywhere } from './support.js';

/** Large enough for every kernel that shares its work to cut it up. */
const SHARED_SHAPE = [61, 59, 19];

const bytesOf = (call) =>
  Buffer.concat(arraysOf(call).map((array) => new Uint8Array(array.buffer)));

describe('the kernels', () => {
  it('all have an example here', () => {
    const types = readFileSync(new URL('../../binding.d.ts', import.meta.url), 'utf8');
    const declared = types.match(/kernel: '.*;/g).flatMap((line) => line.match(/(?<=')\w+/g));
    expect(KERNELS).to.have.members(declared);
  });

  for (const kernel of KERNELS) {
    itEverywhere(`${kernel} is right on awkward shapes`, async (session, rounding) => {
      for (const shape of AWKWARD_SHAPES) {
        const { call, check } = exampleOf(kernel, session, shape, rounding);
        await session.run([call]);
        if (check) check();
        else expect(arraysOf(call).every((array) => array.every(Number.isFinite))).to.equal(true);
      }
    });
  }

  for (const kernel of KERNELS) {
    it(`${kernel} gives the same bytes on 1, 2 and 5 threads`, async () => {
      const resultOn = (threads) =>
        inSession({ threads }, async (session) => {
          const { call } = exampleOf(kernel, session, SHARED_SHAPE);
          await session.run([call]);
          return bytesOf(call);
        });
      const [alone, ...others] = await Promise.all([1, 2, 5].map(resultOn));
      expect(others.map((bytes) => bytes.equals(alone))).to.deep.equal([true, true]);
    });
  }

  it('allocate nothing once they have run', () =>
    inSession({ threads: 1 }, async (session) => {
      const run = session.bind(KERNELS.map((name) => exampleOf(name, session, [13, 18, 3]).call));
      const countAfter = async (runs) => {
        for (let i = 0; i < runs; i++) await run();
        return session.statistics().allocations;
      };
      expect(await countAfter(2)).to.equal(await countAfter(3));
    }));
});
