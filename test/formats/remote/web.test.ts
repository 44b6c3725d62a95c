import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, statSync, utimesSync } from 'node:fs';
import { globalAgent } from 'node:https';
import { inspect } from 'node:util';
import { expect } from 'chai';
import { wholeWindow } from '../../../lib/core/window.js';
import { openTensor } from '../../../lib/formats/index.js';
import { PATIENCE } from '../../../lib/formats/storage/remote/request.js';
import { readTensor, recoverFile, writeTensor } from '../../../lib/index.js';
import { tctv } from '../../cli/support.js';
import {
  expectBytes,
  failureOf,
  recoverInTiles,
  scene,
  solvedTiles,
  withGaps,
} from '../../jobs/support.js';
import { expectRefusal, expectSame, pattern, useFolder } from '../helpers.js';
import { omeImage, writeStore } from '../zarr/support.js';
import { fetched, inTurn, listen, REMOTE, serveFile, useImpatience, useWeb } from './support.js';

const SIGNATURE = '?sv=7&sig=very-secret';

describe('an input on the web', () => {
  const file = useFolder();
  const web = useWeb(file);
  useImpatience();
  const large = pattern([400, 500, 5], Float32Array);
  const small = pattern([6, 7, 3]);

  it('is opened by the library only with allowRemote', async () => {
    const url = web.url(`a.npy${SIGNATURE}`);
    await writeTensor(file('a.npy'), withGaps(scene()));
    const job = { task: 'complete', input: file('a.npy'), output: file('b.npy') };
    const calls = [
      () => readTensor(url),
      () => writeTensor(url, small),
      () => recoverFile({ ...job, transform: [url] }),
      ...['input', 'output', 'observed', 'missing', 'leave', 'uncertainty', 'report', 'job'].map(
        (name) => () => recoverFile({ ...job, [name]: url }),
      ),
    ];
    for (const call of calls)
      await expectRefusal(call(), 'INVALID_OPTION', /a\.npy is a URL.*allowRemote/);
    await expectRefusal(readTensor(url, { allowRemote: 'no' }), 'INVALID_OPTION', /true or false/);
    await expectRefusal(writeTensor(url, small, REMOTE), 'CANNOT_WRITE', /only read/);
    await expectRefusal(
      readTensor(url.replace('//', '//me:word@'), REMOTE),
      'INVALID_ARGUMENT',
      /^Cannot read http:..127.*password/,
    );
    await expectRefusal(
      readTensor(url.replace('http', 'ftp'), REMOTE),
      'INVALID_ARGUMENT',
      /a\.npy: only s3/,
    );
    expect(web.proxy.log).to.deep.equal([]);
  });

  it('is read as the file is, in every format, with the files beside it', async () => {
    file('a.tfw', '1\n0\n0\n-1\n5\n9\n');
    file('a.json', '{"EchoTime": 3}');
    file('a.tif.aux.xml', '');
    const names = [
      'a.npy',
      'a.hdr',
      'a.tif',
      'a b.zarr',
      'a.nc',
      'a.png',
      'a.nii.gz',
      'a.npz',
      'a.mat',
    ];
    for (const name of names) await writeTensor(file(name), small);
    file(
      'a.tif.aux.xml',
      '<PAMDataset><PAMRasterBand band="1"><NoDataValue>37</NoDataValue></PAMRasterBand></PAMDataset>',
    );
    web.proxy.fault = ({ url }) => (url.endsWith(SIGNATURE) ? undefined : 403);
    for (const name of [...names, 'a.img'])
      expect(await readTensor(web.url(name + SIGNATURE), REMOTE), name).to.deep.equal(
        await readTensor(file(name)),
      );
    await expectRefusal(readTensor(web.url('a.npy'), REMOTE), 'ACCESS_DENIED', /a\.npy.*403/);
    await expectRefusal(readTensor(web.url('a b.zarr'), REMOTE), 'ACCESS_DENIED');
    for (const name of ['b.npy', 'b.zarr', 'b'])
      await expectRefusal(readTensor(web.url(name + SIGNATURE), REMOTE), 'FILE_NOT_FOUND');
  });

  for (const name of ['a.npy', 'a.img', 'a.tif', 'a.zarr']) {
    it(`is fetched only where it is read, and once: ${name}`, async () => {
      await writeTensor(file(name), large);
      const opened = await openTensor(web.url(name), { ...REMOTE, scratch: file() });
      expect(fetched(web.proxy, /./)).to.be.below(large.data.byteLength / 10);
      for (let pass = 0; pass < 2; pass++)
        expectSame(await opened.read(wholeWindow(large.shape)), large);
      await opened.close();
      expect(fetched(web.proxy, /./)).to.be.below(1.01 * large.data.byteLength);
    });
  }

  it('is read by its tiles, if it is a tiled TIFF', async () => {
    for (const [shape, planar] of [
      [[300, 290], false],
      [[300, 290, 5], false],
      [[300, 290, 5], true],
      [[40, 50, 3, 4], false],
    ]) {
      const tensor = pattern(shape, Float32Array);
      const tiff = { pages: shape.length > 3, planar, tags: {}, tile: [32, 48], compressed: true };
      await writeTensor(file('a.tif'), { ...tensor, metadata: { format: 'tiff', tiff } });
      const opened = await openTensor(web.url('a.tif'), { ...REMOTE, scratch: file() });
      expect([opened.isWindowed, opened.metadata.tiff.planar]).to.deep.equal([true, planar]);
      expectSame(await opened.read(wholeWindow(shape)), tensor);
      await opened.close();
    }
  });

  it('is named by its URL when its temporary copy is unsound, and leaves no copy', async () => {
    await writeTensor(file('a.nc'), large);
    file('a.nc', readFileSync(file('a.nc')).subarray(0, 5000));
    const opening = openTensor(web.url(`a.nc${SIGNATURE}`), { ...REMOTE, scratch: file() });
    await expectRefusal(opening, 'CORRUPT_FILE', /^http:\S+\/a\.nc is damaged/);
    expect(readdirSync(file())).to.deep.equal(['a.nc']);
  });

  it("keeps a store's other arrays, as far as they can be found without a listing", async () => {
    const metadata = { kind: 'timeseries', variable: 'sst', times: [1, 2, 4] };
    await writeTensor(file('a.zarr'), { ...small, metadata });
    const copy = async (name, options) =>
      (
        await writeTensor(
          file('b.zarr'),
          await readTensor(web.url(name), { ...REMOTE, ...options }),
        )
      ).warnings;
    expect(await copy('a.zarr')).to.deep.equal([]);
    expect(await readTensor(file('b.zarr'))).to.deep.equal(await readTensor(file('a.zarr')));
    rmSync(file('a.zarr/.zmetadata'));
    await expectRefusal(copy('a.zarr'), 'AMBIGUOUS_FILE', /--variable/);
    expect((await copy('a.zarr', { variable: 'sst' })).join()).to.match(/only the arrays/);
    expect((await readTensor(file('b.zarr'))).metadata.times).to.deep.equal([1, 2, 4]);
    writeStore(file('image'), omeImage(new Uint8Array(60)));
    expect((await readTensor(web.url('image/'), REMOTE)).shape).to.deep.equal([5, 6, 2]);
  });

  it('is read through errors, dropped connections, short bodies and silence', async () => {
    for (const name of ['a.npy', 'a.zarr']) {
      await writeTensor(file(name), large);
      web.proxy.fault = inTurn([500, 503, 429, 'drop', 'cut']);
      expectSame(await readTensor(web.url(name), REMOTE), large);
    }
    PATIENCE.silenceMilliseconds = 300;
    const faults = ['hang', 'stall'];
    web.proxy.fault = ({ headers }) => (headers.range === 'bytes=0-0' ? undefined : faults.shift());
    expectSame(await readTensor(web.url('a.npy'), REMOTE), large);
    expect(faults).to.deep.equal([]);
  });

  it('is given up after seven tries, by name, and a chunk that fails is never a gap', async () => {
    await writeTensor(file('a.zarr'), large);
    for (const [fault, code, tries] of [
      [503, 'IO_FAILED', 7],
      ['cut', 'IO_FAILED', 7],
      [403, 'ACCESS_DENIED', 1],
      [400, 'IO_FAILED', 1],
    ]) {
      web.proxy.log.length = 0;
      web.proxy.fault = ({ url }) => (url.includes('1.0.0') ? fault : undefined);
      const error = await failureOf(readTensor(web.url(`a.zarr${SIGNATURE}`), REMOTE));
      expect([
        error.code,
        web.proxy.log.filter(({ url }) => url.includes('1.0.0')).length,
      ]).to.deep.equal([code, tries]);
      expect(error.message).to.include(web.url('a.zarr/1.0.0'));
      expect(inspect(error, { depth: 9 })).not.to.include('secret');
    }
  });

  it('is known by its content where the server gives it for any name below its own', async () => {
    await writeTensor(file('a.tif'), small);
    web.proxy.fault = (request) =>
      /^\/get[/?]/.test(request.url) ? void (request.url = '/a.tif') : 400;
    expectSame(await readTensor(web.url('get?id=7'), REMOTE), small);
  });

  it('stops waiting when it is aborted', async () => {
    const controller = new AbortController();
    web.proxy.fault = () => (controller.abort('enough'), 'hang');
    expect(
      await failureOf(readTensor(web.url('a.npy'), { ...REMOTE, signal: controller.signal })),
    ).to.equal('enough');
  });

  it('is downloaded once from a server that ignores ranges, with a warning', async () => {
    await writeTensor(file('a.npy'), large);
    web.proxy.fault = () => 'no ranges';
    const tensor = await readTensor(web.url('a.npy'), REMOTE);
    expectSame(tensor, large);
    expect(tensor.warnings).to.have.length(1);
    expect(tensor.warnings[0]).to.match(/a\.npy ignores requests for ranges/);
    expect(web.proxy.log.filter(({ headers }) => headers.range !== 'bytes=0-0')).to.have.length(1);
  });

  it('stops a job if it changes, and the finished tiles are kept', async () => {
    const touch = () => utimesSync(file('a.npy'), 0, statSync(file('a.npy')).mtimeMs / 1000 + 1);
    await writeTensor(file('a.npy'), large);
    const opened = await openTensor(web.url('a.npy'), REMOTE);
    touch();
    await expectRefusal(opened.read(wholeWindow(large.shape)), 'INPUT_CHANGED', /a\.npy changed/);
    await opened.close();

    await writeTensor(file('a.npy'), withGaps(scene()));
    const job = {
      task: 'complete',
      input: web.url('a.npy'),
      output: file('b.npy'),
      job: file('job'),
      ...REMOTE,
    };
    await expectRefusal(recoverInTiles({ ...job, onProgress: touch }), 'INPUT_CHANGED');
    expect(readdirSync(file()).sort()).to.deep.equal(['a.npy', 'job']);
    expect((await recoverInTiles(job)).job.reused).to.equal(
      (await solvedTiles(file('job'))).length,
    );
  });

  it('follows a redirect, and takes its query to no other host', async () => {
    await writeTensor(file('a.npy'), small);
    const seen = [];
    const other = await listen((asked, answer) => {
      seen.push(JSON.stringify([asked.url, asked.headers]));
      serveFile(file(), asked, answer);
    });
    const first = await listen(({ url }, answer) =>
      answer
        .writeHead(302, { location: url.startsWith('/loop') ? url : `${other.url}${url}&its=own` })
        .end(),
    );
    try {
      expectSame(await readTensor(`${first.url}/a.npy${SIGNATURE}`, REMOTE), small);
      expect(seen.join()).to.include('?its=own').and.not.include('secret');
      await expectRefusal(readTensor(`${first.url}/loop.npy`, REMOTE), 'IO_FAILED', /302/);
    } finally {
      await Promise.all([first.stop(), other.stop()]);
    }
  });

  it('is read over TLS with a certificate that is trusted, and is not redirected out of TLS', async () => {
    await writeTensor(file('a.npy'), small);
    const request =
      'req -x509 -newkey ed25519 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
    execFileSync('openssl', [...request.split(' '), '-keyout', file('key'), '-out', file('cert')], {
      stdio: 'ignore',
    });
    const [key, cert] = ['key', 'cert'].map((name) => readFileSync(file(name)));
    const server = await listen(
      (asked, answer) =>
        asked.url === '/b.npy'
          ? answer.writeHead(302, { location: web.url('a.npy') }).end()
          : serveFile(file(), asked, answer),
      { key, cert },
    );
    try {
      await expectRefusal(
        readTensor(`${server.url}/a.npy`, REMOTE),
        'IO_FAILED',
        /SELF_SIGNED_CERT\)/,
      );
      globalAgent.options.ca = cert;
      expectSame(await readTensor(`${server.url}/a.npy`, REMOTE), small);
      await expectRefusal(readTensor(`${server.url}/b.npy`, REMOTE), 'IO_FAILED', /less secure/);
    } finally {
      delete globalAgent.options.ca;
      await server.stop();
    }
  });

  it("keeps its query out of the library's warnings and errors", async () => {
    const dataset = { dimensions: [], order: [], attributes: { flag_values: [1, 2] } };
    await writeTensor(file('a.zarr'), { ...withGaps(scene([20, 20])), metadata: { dataset } });
    await writeTensor(file('m.npy'), small);
    const job = {
      task: 'complete',
      input: web.url(`a.zarr${SIGNATURE}`),
      output: file('b.npy'),
      force: true,
      ...REMOTE,
    };
    const said = [(await recoverFile(job)).warnings.join()];
    for (const change of [
      { missing: web.url(`m.npy${SIGNATURE}`) },
      { missing: 'alpha' },
      { maskVariable: 'a' },
    ])
      said.push((await failureOf(recoverFile({ ...job, ...change }))).message);
    for (const text of said) expect(text).to.include(web.url('')).and.not.include('secret');
  });

  it('serves the commands, and its query is in nothing that they print or write', async () => {
    const gappy = withGaps(scene());
    await writeTensor(file('a.tif'), scene());
    await writeTensor(file('m.png'), {
      shape: gappy.shape,
      data: Uint8Array.from(gappy.data, (it) => 255 * Number.isNaN(it)),
    });
    const [input, mask] = ['a.tif', 'm.png'].map((name) => web.url(name + SIGNATURE));
    const printed = [];
    for (const [line, status, words] of [
      ['complete a.tif --missing m.png -o local.tif', 0, /Wrote/],
      [
        `complete ${input} --missing ${mask} -o b.tif --job job --report b.html --json`,
        0,
        /"status"/,
      ],
      [
        `complete ${input} ${web.url(`none.tif${SIGNATURE}`)} --missing ${mask} -o each --json`,
        2,
        /"recovered":1/,
      ],
      [`info ${input}`, 0, /56 × 40 × 3[^]*not fetched/],
      [`info ${input} --values`, 0, /missing +0/],
      [`compare b.tif ${input}`, 0, /PSNR/],
      [`damage ${input} --keep 0.5 -o c.npy`, 0, /c\.npy/],
    ]) {
      const result = await tctv({ path: file() }, line);
      expect(result.status, result.stderr).to.equal(status);
      expect(result.stdout).to.match(words);
      printed.push(result.stdout, result.stderr);
    }
    for (const name of ['b.tif', 'each/a.tif'])
      await expectBytes(file(name), readFileSync(file('local.tif')));
    const written = ['b.html', 'job/plan.json'].map((name) => readFileSync(file(name), 'latin1'));
    expect([...printed, ...written].filter((text) => text.includes('very-secret'))).to.deep.equal(
      [],
    );
  });
});
