import { readdir } from 'node:fs/promises';
import { expect } from 'chai';
import { psnr, readTensor, writeTensor } from '../../lib/index.js';
import { smoothScene, tctv, toBytes, useFolder, withGaps, withSpikes } from './support.js';

describe('the commands round a recovery', () => {
  const folder = useFolder();
  const truth = smoothScene([24, 28, 3]);
  const read = (name) => readTensor(folder.file(name));
  const json = async (line) => JSON.parse((await tctv(folder, `${line} --json`)).stdout);

  beforeEach(async () => {
    await writeTensor(folder.file('truth.npy'), truth);
    await writeTensor(folder.file('photo.png'), toBytes(truth));
  });

  describe('tctv damage', () => {
    it('writes gaps as NaN, the same for the same seed', async () => {
      const { missing } = await json('damage photo.png -o a.npy --keep 0.25 --seed 3');
      await tctv(folder, 'damage photo.png -o b.npy --keep 0.25 --seed 3');
      const { data } = await read('a.npy');
      expect(data.filter(Number.isNaN)).to.have.length(missing);
      expect(missing / data.length).to.be.closeTo(0.75, 0.05);
      expect((await read('b.npy')).data).to.deep.equal(data);
    });

    it('needs --mask for gaps in a picture, and then blacks them out', async () => {
      const { status, stderr } = await tctv(folder, 'damage photo.png -o a.png --keep 0.5');
      expect(status).to.equal(2);
      expect(stderr).to.include('--mask');

      await tctv(folder, 'damage photo.png -o a.png --keep 0.5 --mask mask.png');
      const mask = (await read('mask.png')).data;
      expect(new Set(mask)).to.deep.equal(new Set([0, 255]));
      expect([...(await read('a.png')).data]).to.deep.equal(
        [...toBytes(truth).data].map((value, at) => (mask[at] ? value : 0)),
      );
    });

    it('leaves an alpha channel whole', async () => {
      const picture = toBytes(smoothScene([24, 28, 4]));
      await writeTensor(folder.file('rgba.png'), picture);
      await tctv(folder, 'damage rgba.png -o a.png --impulse 0.5');
      const channel = ({ data }, index) => [...data].filter((_, at) => at % 4 === index);
      expect(channel(await read('a.png'), 3)).to.deep.equal(channel(picture, 3));
      expect(channel(await read('a.png'), 0)).to.not.deep.equal(channel(picture, 0));
    });

    it('writes nothing unless it can write everything', async () => {
      for (const flags of [
        '-o a.npy',
        '-o truth.npy --keep 0.5 --mask m.npy',
        '-o a.npy --keep 0.5 --mask a.npy',
      ]) {
        expect((await tctv(folder, `damage photo.png ${flags}`)).status).to.equal(2);
      }
      expect(await readdir(folder.path)).to.have.members(['truth.npy', 'photo.png']);
    });
  });

  describe('tctv compare', () => {
    it('prints every metric', async () => {
      await writeTensor(folder.file('noisy.npy'), withSpikes(truth));
      const scores = await json('compare noisy.npy truth.npy');
      expect(scores).to.have.keys('psnr', 'ssim', 'fsim', 'ergas', 'sam', 'relativeError', 'peak');
      expect(scores.psnr).to.equal(await psnr(withSpikes(truth), truth, { peak: 1 }));
    });

    it('turns a truth whose rows run the other way', async () => {
      const save = (name, data, step, origin) => {
        const affine = [
          [step, 0, 0, origin],
          [0, 1, 0, 0],
          [0, 0, 1, 0],
          [0, 0, 0, 1],
        ];
        return writeTensor(folder.file(name), {
          data: Float32Array.from(data),
          shape: [2, 2, 1],
          metadata: { affine },
        });
      };
      await save('a.nii', [1, 2, 3, 4], 1, 0);
      await save('b.nii', [3, 4, 1, 2], -1, 1);
      expect(await json('compare a.nii b.nii')).to.include({ relativeError: 0 });
    });

    it('copes with equal files', async () => {
      expect((await tctv(folder, 'compare photo.png photo.png')).stdout).to.match(
        /PSNR +Infinity dB/,
      );
      expect(await json('compare photo.png photo.png')).to.include({ psnr: null, peak: 255 });
    });
  });

  describe('tctv info', () => {
    it('counts the gaps', async () => {
      const gaps = withGaps(truth);
      await writeTensor(folder.file('gaps.npy'), gaps);
      const missing = gaps.data.filter(Number.isNaN).length;
      expect(await json('info gaps.npy')).to.deep.include({
        shape: [24, 28, 3],
        dtype: 'float64',
        kind: 'image',
        missing,
      });
    });

    it('analyses the data, and promises nothing', async () => {
      const { stdout } = await tctv(folder, 'info truth.npy --analyse');
      expect(stdout)
        .to.match(/^data +2 /m)
        .and.include('gradient 1')
        .and.include('unknown constant');
    });
  });

  describe('tctv convert', () => {
    it('keeps the values and their type', async () => {
      expect(await json('convert photo.png photo.tif')).to.include({
        format: 'tiff',
        dtype: 'uint8',
      });
      expect([...(await read('photo.tif')).data]).to.deep.equal([...toBytes(truth).data]);
    });

    it('warns of lost precision', async () => {
      const { stderr } = await tctv(folder, 'convert truth.npy small.npy --dtype float32');
      expect(stderr).to.match(/^warning: Precision is lost/);
    });
  });

  describe('tctv demo', () => {
    it('repairs both photographs, and does not overwrite its last run', async () => {
      const { repairs } = await json('demo -o out');
      expect(repairs[0].psnr).to.be.above(22);
      expect(repairs[1].psnr).to.be.above(28);
      expect(repairs.slice(2).map(({ damage }) => damage)).to.eql([
        'scratches',
        'camera-like noise',
      ]);
      for (const { psnr, psnrBefore } of repairs) expect(psnr).to.be.above(psnrBefore + 4);
      expect((await read(repairs[0].picture)).shape).to.deep.equal([256, 520, 3]);
      expect(await readdir(folder.file('out'))).to.include('coffee-report.html');
      await json('denoise out/cube.hdr -o clean.hdr');
      expect((await json('compare clean.hdr out/cube-truth.hdr')).psnr).to.be.above(38);
      expect((await json('demo -o out')).error.code).to.equal('OUTPUT_EXISTS');
    });
  });
});
