import { readFile, rm } from 'node:fs/promises';
import { expect } from 'chai';
import { readTensor, writeTensor } from '../../lib/formats/index.js';
import { expectBytes, recoverInTiles, scene, solvedTiles, useFolder } from './support.js';

describe('a small repair of a large file', () => {
  const path = useFolder();
  const shape = [300, 320];
  const data = Uint8Array.from(scene(shape).data);
  const missing = data.map((_, at) => +(at % shape[1] === 200 && at < 60 * shape[1]));

  async function prepare() {
    await writeTensor(path('in.png'), {
      data: data.map((v, at) => (missing[at] ? 255 : v)),
      shape,
    });
    return { task: 'complete', input: path('in.png'), missing: { data: missing, shape } };
  }

  it('gives the same numbers in its own type as in floats, rounded', async () => {
    const options = await prepare();
    const report = await recoverInTiles({ ...options, output: path('out.png') });
    await recoverInTiles({ ...options, output: path('out.npy'), dtype: 'float64' });
    const [own, floats] = await Promise.all(['out.png', 'out.npy'].map((n) => readTensor(path(n))));
    expect(report.shape).to.deep.equal(shape);
    expect(report.tiles, 'a third of those of the whole').to.be.below(25);
    expect(own.data.every((value, at) => value === Math.round(floats.data[at]))).to.equal(true);
    expect(own.data.every((v, at) => Math.abs(v - data[at]) <= 3 * missing[at])).to.equal(true);
  });

  it('resumes from its job folder', async () => {
    const options = { ...(await prepare()), output: path('out.npy'), job: path('job') };
    await recoverInTiles(options);
    const [first, [lost, ...kept]] = [
      await readFile(options.output),
      await solvedTiles(options.job),
    ];
    await rm(path(`job/tiles/${lost}`));
    const { job } = await recoverInTiles({ ...options, force: true });
    expect(job.reused).to.equal(kept.length);
    await expectBytes(options.output, first);
  });
});
