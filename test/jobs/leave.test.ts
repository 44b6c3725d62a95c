import { expect } from 'chai';
import { readTensor, writeTensor } from '../../lib/formats/index.js';
import {
  expectBytes,
  expectRefusal,
  recoverInTiles,
  scene,
  SHAPE,
  undisturbed,
  useFolder,
} from './support.js';

describe('leave, from file to file', () => {
  const path = useFolder();
  const isCollar = (at) => Math.floor(at / 3) % SHAPE[1] < 9;
  const isHole = (at) => Math.floor(at / 3) === 30 * SHAPE[1] + 20;
  let options;

  beforeEach(async () => {
    const data = Float32Array.from(scene().data, (value, at) =>
      isCollar(at) || isHole(at) ? NaN : value,
    );
    await writeTensor(path('in.tif'), {
      data,
      shape: SHAPE,
      metadata: { dtype: 'int16', nodata: -9 },
    });
    options = { task: 'complete', input: path('in.tif'), leave: 'outside' };
  });

  it("writes what stays a gap as the file's no-data value, or else as NaN", async () => {
    for (const [name, dtype] of [
      ['out.tif', 'int16'],
      ['out.npy', 'float32'],
    ]) {
      await recoverInTiles({ ...options, output: path(name) });
      const { data, metadata } = await readTensor(path(name));
      expect(metadata.dtype).to.equal(dtype);
      expect(data.every((value, at) => Number.isNaN(value) === isCollar(at))).to.equal(true);
    }
  });

  it('gives the same bytes through a job folder, which tells it from a gap', async () => {
    const job = { ...options, output: path('out.npy'), job: path('job'), force: true };
    await recoverInTiles(job);
    await expectBytes(job.output, await undisturbed(job));
    await expectRefusal(recoverInTiles({ ...job, leave: undefined }), 'JOB_MISMATCH', /mask/);
  });
});
