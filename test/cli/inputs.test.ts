import { spawnSync } from 'node:child_process';
import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { expect } from 'chai';
import { readTensor, writeTensor } from '../../lib/index.js';
import { COMMAND, smoothScene, tctv, toBytes, useFolder, withGaps, withSpikes } from './support.js';

describe('several inputs', () => {
  const folder = useFolder();
  const bytesOf = (name) => readFile(folder.file(name));
  beforeEach(async () => {
    await mkdir(folder.file('in'));
    await writeTensor(folder.file('in/a.png'), toBytes(withSpikes(smoothScene([24, 20, 3]))));
    await writeTensor(folder.file('in/c.hdr'), withSpikes(smoothScene([20, 28, 5])));
  });

  it('are recovered one by one, past a bad one, with a summary and a failing status', async () => {
    await writeFile(folder.file('in/b.png'), 'no picture');
    await writeFile(folder.file('in/notes.txt'), 'no table');
    const { status, stdout } = await tctv(
      folder,
      'denoise in --each -o out --outliers found --json',
    );
    const { recovered, failed, results } = JSON.parse(stdout);
    expect([status, recovered, failed]).to.eql([2, 2, 1]);
    expect(results.map((it) => it.output ?? it.error.code)).to.eql([
      'out/a.png',
      'CORRUPT_FILE',
      'out/c.hdr',
    ]);
    for (const name of ['out', 'found'])
      expect(await readdir(folder.file(name))).to.eql(['a.png', 'c.hdr', 'c.img']);
    await tctv(folder, 'denoise in/a.png -o alone.png');
    expect(await bytesOf('out/a.png')).to.eql(await bytesOf('alone.png'));
  });

  it('each take the mask of their name from a folder', async () => {
    await mkdir(folder.file('masks'));
    for (const [name, shape] of [
      ['a', [24, 20]],
      ['c', [20, 28]],
    ])
      await writeTensor(folder.file(`masks/${name}.png`), {
        data: new Uint8Array(shape[0] * shape[1]).fill(255, 50, 55),
        shape,
      });
    const { status, stdout } = await tctv(
      folder,
      'complete in/a.png in/c.hdr --missing masks -o out/',
    );
    expect([status, stdout]).to.eql([0, 'Recovered 2 of 2 into out/.\n']);
  });

  it('are refused at once if two share a name, or the output is a file', async () => {
    expect((await tctv(folder, 'denoise in/a.png ./in/a.png -o out')).stderr).to.include(
      'both be written',
    );
    expect((await tctv(folder, 'denoise in/a.png in/c.hdr -o out.png')).stderr).to.include(
      'names a folder',
    );
    expect(await readdir(folder.path)).to.eql(['in']);
  });
});

describe('a pipe', () => {
  const folder = useFolder();
  const piped = (line, input) =>
    spawnSync(process.execPath, [COMMAND, ...line.split(' ')], {
      input,
      cwd: folder.path,
      env: { ...process.env, TMPDIR: folder.path },
    });
  let npy;
  beforeEach(async () => {
    await writeTensor(folder.file('in.npy'), withGaps(smoothScene([20, 24, 4])));
    npy = await readFile(folder.file('in.npy'));
  });

  it('carries an npy in and out, and nothing else, and leaves no file', async () => {
    const { status, stdout, stderr } = piped('complete - -o -', npy);
    expect([status, await readdir(folder.path)]).to.eql([0, ['in.npy']]);
    expect(String(stderr)).to.match(/Wrote +standard output/);
    await tctv(folder, 'complete in.npy -o out.npy');
    expect(stdout).to.eql(await readFile(folder.file('out.npy')));
  });

  for (const [line, cut, words] of [
    ['complete - -o -', 500, /standard input is damaged/],
    ['info -', 0, /is empty/],
    ['complete - --missing - -o -', undefined, /one array/],
    ['convert - - --json', undefined, /both the npy and --json/],
  ]) {
    it(`is refused in ${line}`, () => {
      const { status, stderr } = piped(line, npy.subarray(0, cut));
      expect(status).to.equal(2);
      expect(String(stderr)).to.match(words);
    });
  }
});

describe('transparent pixels', () => {
  const folder = useFolder();
  const truth = toBytes(smoothScene([24, 20, 4]));
  truth.data.forEach((_, at) => at % 4 === 3 && (truth.data[at] = 255));
  beforeEach(() =>
    writeTensor(folder.file('in.png'), {
      ...truth,
      data: truth.data.slice().fill(0, 4 * 205, 4 * 209),
    }),
  );

  it('are filled and made opaque on request', async () => {
    await tctv(folder, 'complete in.png --missing alpha -o out.png');
    const { data } = await readTensor(folder.file('out.png'));
    expect(Math.max(...truth.data.map((value, at) => Math.abs(value - data[at])))).to.be.below(4);
  });

  it('are otherwise spoken of', async () => {
    for (const task of ['complete', 'denoise'])
      expect((await tctv(folder, `${task} in.png -o out.png`)).stderr).to.include(
        '--missing alpha',
      );
  });
});
