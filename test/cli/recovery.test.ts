import { readdir, readFile, writeFile } from 'node:fs/promises';
import { setTimeout } from 'node:timers/promises';
import { expect } from 'chai';
import { psnr, readTensor, writeTensor } from '../../lib/index.js';
import {
  COMMAND,
  isScattered,
  smoothScene,
  start,
  startTctv,
  tctv,
  toBytes,
  useFolder,
  withGaps,
  withSpikes,
} from './support.js';

describe('tctv complete and denoise', () => {
  const folder = useFolder();
  const truth = smoothScene([24, 28, 5]);
  beforeEach(() => writeTensor(folder.file('gaps.npy'), withGaps(truth)));

  const psnrOf = async (name) => psnr(await readTensor(folder.file(name)), truth, { peak: 1 });

  it('fills gaps, says what it did, and draws no bar off a terminal', async () => {
    const { status, stdout, stderr } = await tctv(
      folder,
      'complete gaps.npy -o out.npy --report out.html',
    );
    expect({ status, stderr }).to.deep.equal({ status: 0, stderr: '' });
    expect(stdout)
      .to.include('Completed 24 × 28 × 5 (hyperspectral)')
      .and.include('out.npy, out.html');
    expect(await psnrOf('out.npy')).to.be.above(30);
    expect(await readFile(folder.file('out.html'), 'utf8')).to.include('"title":"gaps.npy"');
  });

  it('draws a bar on a terminal', async () => {
    // `script` lends the command a terminal.
    const line = `"${process.execPath}" "${COMMAND}" complete gaps.npy -o out.npy`;
    const { stdout } = await start('script', ['-qec', line, '/dev/null'], { cwd: folder.path })
      .finished;
    expect(stdout).to.include('░░░').and.include('Completed');
  });

  it('hands each flag to the recovery, and prints the report under --json', async () => {
    const flags =
      '--model tnn-tv --alpha 0.5 --kind video --directions 0,2 --transform dct --precision double ' +
      '--schedule paper --tolerance 1e-9 --max-iterations 3 --threads 1 --memory 1G --dtype float32';
    const { status, stdout } = await tctv(folder, `complete gaps.npy -o out.npy --json ${flags}`);
    expect(status).to.equal(0);
    expect(JSON.parse(stdout)).to.deep.include({
      model: 'tnn-tv',
      kind: 'video',
      directions: [0, 2],
      transform: 'dct',
      precision: 'double',
      schedule: 'paper',
      tolerance: 1e-9,
      status: 'max-iterations',
      iterations: 3,
      threads: 1,
    });
    expect((await readTensor(folder.file('out.npy'))).metadata.dtype).to.equal('float32');
  });

  it('takes a transform from a file', async () => {
    const identity = Float64Array.from({ length: 25 }, (_, index) => Number(index % 6 === 0));
    await writeTensor(folder.file('q.npy'), { data: identity, shape: [5, 5] });
    const { stdout } = await tctv(
      folder,
      'complete gaps.npy -o out.npy --model tctv --transform q.npy --json',
    );
    expect(JSON.parse(stdout).transform).to.equal('matrices');
  });

  it('takes a negative no-data value', async () => {
    const data = withGaps(truth).data.map((value) => (Number.isNaN(value) ? -9999 : value));
    await writeTensor(folder.file('marked.npy'), { data, shape: truth.shape });
    await tctv(folder, 'complete marked.npy -o out.npy --nodata -9999');
    expect(await psnrOf('out.npy')).to.be.above(30);
  });

  it('repairs a picture under a mask, and keeps the rest exactly', async () => {
    const photo = toBytes(smoothScene([24, 28, 3]));
    const isMissing = (index) => isScattered(Math.floor(index / 3), 0.3);
    const mask = new Uint8Array(24 * 28).map((_, pixel) => 255 * isMissing(3 * pixel));
    await writeTensor(folder.file('mask.png'), { data: mask, shape: [24, 28] });
    await writeTensor(folder.file('in.png'), {
      ...photo,
      data: photo.data.map((value, index) => value * !isMissing(index)),
    });

    await tctv(folder, 'complete in.png --missing mask.png -o out.png');
    const result = await readTensor(folder.file('out.png'));
    const kept = ({ data }) => data.filter((_, index) => !isMissing(index));
    expect(kept(result)).to.deep.equal(kept(photo));
    expect(await psnr(result, photo, { peak: 255 })).to.be.above(30);
  });

  it('removes outliers and writes them out', async () => {
    await writeTensor(folder.file('noisy.npy'), withSpikes(truth));
    await tctv(folder, 'denoise noisy.npy -o out.npy --outliers outliers.npy');
    expect(await psnrOf('out.npy')).to.be.above((await psnrOf('noisy.npy')) + 10);
    const { data } = await readTensor(folder.file('outliers.npy'));
    expect(data.filter((value) => Math.abs(value) > 0.09).length / data.length).to.be.within(
      0.03,
      0.07,
    );
  });

  it('prints each warning once, on standard error', async () => {
    const { stdout, stderr } = await tctv(folder, 'complete gaps.npy -o out.npy --lambda 1 --json');
    const { warnings } = JSON.parse(stdout);
    expect(warnings).to.have.length(1);
    expect(stderr).to.equal(`warning: ${warnings[0]}\n`);
  });

  it('replaces an output only with --force', async () => {
    await writeFile(folder.file('out.npy'), 'precious');
    const { status, stderr } = await tctv(folder, 'complete gaps.npy -o out.npy');
    expect(status).to.equal(2);
    expect(stderr).to.include('--force');
    expect(await readFile(folder.file('out.npy'), 'utf8')).to.equal('precious');

    await tctv(folder, 'complete gaps.npy -o out.npy --force');
    expect(await psnrOf('out.npy')).to.be.above(30);
  });

  it('names both shapes when the mask does not fit', async () => {
    await writeTensor(folder.file('mask.npy'), { data: new Uint8Array(12), shape: [3, 4] });
    const { status, stderr } = await tctv(
      folder,
      'complete gaps.npy --missing mask.npy -o out.npy',
    );
    expect(status).to.equal(2);
    expect(stderr).to.include('3 × 4').and.include('24 × 28 × 5');
  });

  it('exits with 1 when the fault is not in the arguments', async () => {
    const { status, stdout } = await tctv(
      folder,
      'complete gaps.npy -o out.npy --memory 1M --json',
    );
    expect({ status, code: JSON.parse(stdout).error.code }).to.deep.equal({
      status: 1,
      code: 'OUT_OF_MEMORY',
    });
  });

  it('exits with 130 on Ctrl-C, and leaves no part of an output', async () => {
    await writeTensor(folder.file('gaps.npy'), withGaps(smoothScene([128, 128, 16])));
    const endless = '--model tctv --tolerance 1e-300 --max-iterations 1000000';
    const { child, finished } = startTctv(
      folder,
      `complete gaps.npy -o out.npy --job job ${endless}`,
    );
    while (child.exitCode === null && !(await readdir(folder.path)).includes('job'))
      await setTimeout(10);
    child.kill('SIGINT');

    expect(await finished).to.deep.equal({ status: 130, stdout: '', stderr: 'Interrupted.\n' });
    const left = await readdir(folder.path);
    expect(left.filter((name) => name !== 'job')).to.deep.equal(['gaps.npy']);
  });
});
