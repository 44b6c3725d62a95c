import { readdirSync, readFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { expect } from 'chai';
import { findAccount, urlOf } from '../../../lib/formats/storage/remote/account.js';
import { Bucket } from '../../../lib/formats/storage/remote/bucket.js';
import { readTensor, writeTensor } from '../../../lib/index.js';
import { ROOT, start, tctv } from '../../cli/support.js';
import { failureOf, recoverInTiles, scene, withGaps } from '../../jobs/support.js';
import { expectRefusal, expectSame, pattern, useFolder } from '../helpers.js';
import { inTurn, listen, REMOTE, useBucket, useImpatience } from './support.js';

describe('the account for S3', () => {
  const file = useFolder();
  const find = (env) =>
    findAccount('s3://scenes/a', {
      AWS_SHARED_CREDENTIALS_FILE: file('credentials'),
      AWS_CONFIG_FILE: file('config'),
      ...env,
    });

  it('comes from the environment, or else from the profile', async () => {
    await expectRefusal(find(), 'ACCESS_DENIED', /no keys for s3:..scenes.a.*AWS_NO_SIGN_REQUEST/);
    file(
      'credentials',
      '[default]\naws_access_key_id=A\naws_secret_access_key=B\n\n[work]\r\n# old\r\naws_access_key_id = C\r\naws_secret_access_key = D/+\r\naws_session_token = E==\r\n',
    );
    file('config', '[profile work]\nregion = eu-north-1\ns3 =\n  region = other\n');
    const keysOf = async (env) => Object.values((await find(env)).keys ?? {}).join();
    expect(await keysOf({})).to.equal('A,B,');
    expect(await keysOf({ AWS_PROFILE: 'work' })).to.equal('C,D/+,E==');
    expect(await keysOf({ AWS_ACCESS_KEY_ID: 'F', AWS_SECRET_ACCESS_KEY: 'G' })).to.equal('F,G,');
    expect(await keysOf({ AWS_NO_SIGN_REQUEST: 'YES' })).to.equal('');
    expect((await find({ AWS_PROFILE: 'work' })).region).to.equal('eu-north-1');
    await expectRefusal(find({ AWS_PROFILE: 'play' }), 'ACCESS_DENIED', /\[play\]/);
    await expectRefusal(find({ AWS_REGION: 'a/b' }), 'INVALID_OPTION', /AWS_REGION/);
    await expectRefusal(
      find({ AWS_ENDPOINT_URL: '127.0.0.1:9000' }),
      'INVALID_OPTION',
      /AWS_ENDPOINT_URL/,
    );
  });

  it("spells Amazon's addresses", () => {
    const account = { region: 'eu-west-1' };
    expect(urlOf(account, 'scenes', 'a b/c+(1)').href).to.equal(
      'https://scenes.s3.eu-west-1.amazonaws.com/a%20b/c%2B%281%29',
    );
    expect(urlOf(account, 'my.scenes', '', { prefix: 'a/' }).href).to.equal(
      'https://s3.eu-west-1.amazonaws.com/my.scenes/?prefix=a%2F',
    );
  });
});

describe('a bucket', () => {
  const bucket = useBucket();
  const file = useFolder();
  useImpatience();
  const small = pattern([6, 7, 3]);
  /** Three parts of an upload, or nine chunks. */
  const large = pattern([700, 700, 9], Float32Array);
  const read = (name) => readTensor(bucket.url(name), REMOTE);
  const write = (name, tensor, options) =>
    writeTensor(bucket.url(name), tensor, { ...REMOTE, ...options });
  const pendingUploads = async () =>
    (
      await new Bucket({}).call('s3://scenes', { method: 'GET', query: { uploads: '' } })
    ).document.getElementsByTagName('Upload').length;

  it('takes and gives every sort of output, with the bytes of a file', async () => {
    const names = ['a.npy', 'é +%&(1).tif', 'a.hdr', 'a.nc', 'a.zarr', 'frames/'];
    for (const name of names) {
      const tensor = name === 'frames/' ? pattern([6, 7, 5]) : small;
      await Promise.all([write(name, tensor), writeTensor(file(name), tensor)]);
      expect(await read(name), name).to.deep.equal(await readTensor(file(name)));
      await expectRefusal(write(name, tensor, { force: false }), 'OUTPUT_EXISTS');
    }
    const files = readdirSync(file(), { recursive: true }).filter(
      (name) => !['a.zarr', 'frames'].includes(name),
    );
    expect(await bucket.keys()).to.deep.equal(files.sort());
    for (const name of files.filter((it) => it !== 'a.nc'))
      expect(await bucket.read(name), name).to.deep.equal(readFileSync(file(name)));
  });

  it('names what is wrong, and never a key', async () => {
    await expectRefusal(read('none.npy'), 'FILE_NOT_FOUND', /s3:.*none\.npy/);
    await expectRefusal(read('none.zarr'), 'FILE_NOT_FOUND', /s3:.*none\.zarr/);
    await expectRefusal(read('../up.npy'), 'INVALID_ARGUMENT', /s3:..bucket.key/);
    await expectRefusal(
      readTensor('s3://absent/a.npy', REMOTE),
      'FILE_NOT_FOUND',
      /no such bucket/,
    );
    await expectRefusal(
      writeTensor('s3://absent/a.npy', small, REMOTE),
      'CANNOT_WRITE',
      /no such bucket/,
    );
    await bucket.put('mine.zarr/notes', 'mine');
    await expectRefusal(write('mine.zarr', small), 'CANNOT_WRITE', /not a \.zarr store/);
    for (const change of [
      { AWS_SECRET_ACCESS_KEY: 'mistyped' },
      { AWS_SESSION_TOKEN: 'mistyped' },
      { AWS_NO_SIGN_REQUEST: '1' },
      { AWS_NO_SIGN_REQUEST: '', AWS_ACCESS_KEY_ID: '' },
    ]) {
      Object.assign(process.env, change);
      for (const call of [() => read('a.npy'), () => read('a.zarr'), () => write('a.npy', small)]) {
        const error = await failureOf(call());
        expect([error.code, error.message.includes(bucket.url('a.'))], error.message).to.deep.equal(
          ['ACCESS_DENIED', true],
        );
        expect(inspect(error, { depth: 9 })).not.to.match(/mistyped|loopback/);
      }
    }
  });

  it('signs again for the region that the server names, and follows no redirect', async () => {
    const [signed, elsewhere] = [[], []];
    const other = await listen(({ url }, answer) => (elsewhere.push(url), answer.end()));
    const server = await listen(({ headers }, answer) => {
      signed.push(headers.authorization.split('/')[2]);
      answer.writeHead(307, { 'x-amz-bucket-region': 'eu-west-3', location: other.url }).end();
    });
    process.env.AWS_ENDPOINT_URL = server.url;
    await expectRefusal(read('a.npy'), 'IO_FAILED', /307/).finally(() =>
      Promise.all([server.stop(), other.stop()]),
    );
    expect([signed, elsewhere]).to.deep.equal([['us-east-1', 'eu-west-3'], []]);
  });

  it('is written and read through faults, even where only the answer is lost', async () => {
    bucket.proxy.fault = inTurn([503, 'drop', 429, 'lose']);
    for (const name of ['a.npy', 'a.zarr']) {
      await write(name, large);
      expectSame(await read(name), large);
    }
    expect(
      new Set(bucket.proxy.log.flatMap(({ url }) => /partNumber=\d+/.exec(url)?.[0] ?? [])).size,
    ).to.equal(3);
  });

  it('shows no output, and keeps an earlier one, when an upload fails', async () => {
    const before = await pendingUploads();
    await write('old.npy', small);
    bucket.proxy.fault = ({ method, url }) =>
      method === 'PUT' && /partNumber=2|2\.1\.0/.test(url) ? 500 : undefined;
    for (const name of ['old.npy', 'new.npy', 'new.zarr'])
      await expectRefusal(
        write(name, large),
        'IO_FAILED',
        new RegExp(`${name}.*status 500.*7 tries`),
      );
    expect(await bucket.keys()).to.deep.equal(['old.npy']);
    expectSame(await read('old.npy'), small);
    expect(await pendingUploads()).to.equal(before);
  });

  it('holds at no moment a store that opens and is not whole', async () => {
    await write('a.zarr', large);
    const seen = new Set();
    bucket.proxy.fault = async ({ method }) => {
      if (method === 'GET') return;
      const keys = await bucket.keys('a.zarr');
      seen.add(keys.includes('.zarray') ? keys.filter((key) => /^\d/.test(key)).length : 'closed');
    };
    await write('a.zarr', small);
    expect([...seen]).to.deep.equal([9, 'closed', 1]);
    expect(await bucket.keys('a.zarr')).to.deep.equal(['.zarray', '0.0.0']);
    await expectRefusal(write('a.zarr', await read('a.zarr')), 'CANNOT_WRITE', /it is the input/);
  });

  it('clears what a killed writer left of a store, without force', async () => {
    await Promise.all([
      bucket.put('a.zarr/.tctv-unfinished', 'another'),
      bucket.put('a.zarr/7.7.7', 'stale'),
    ]);
    await expectRefusal(read('a.zarr'), 'FILE_NOT_FOUND', /still being written/);
    await write('a.zarr', small, { force: false });
    expect(await bucket.keys('a.zarr')).to.deep.equal(['.zarray', '0.0.0']);
  });

  it('is listed page by page', async () => {
    const names = ['a b', 'b+c', 'c/d', 'e', 'f&g'];
    for (const name of names) await bucket.put(name, name);
    const paged = new Bucket({});
    const call = paged.call.bind(paged);
    paged.call = (path, own) => call(path, { ...own, query: { ...own.query, 'max-keys': '2' } });
    const keys = [];
    for await (const { key } of paged.list(bucket.url(), true)) keys.push(key);
    expect(keys).to.deep.equal(names);
    expect(bucket.proxy.log.filter(({ url }) => url.includes('continuation-token'))).to.have.length(
      2,
    );
  });

  it("holds a job's input, mask and outputs, with the numbers of a local run", async () => {
    const gaps = withGaps(scene());
    const mask = { ...gaps, data: Uint8Array.from(gaps.data, Number.isNaN) };
    const dated = {
      ...scene(),
      metadata: { kind: 'timeseries', times: [0, 1, 5], variable: 'sst' },
    };
    for (const [path, save] of [
      [file, (name, it) => writeTensor(file(name), it)],
      [bucket.url, write],
    ]) {
      await Promise.all([save('in.zarr', dated), save('mask.npy', mask)]);
      const files = {
        input: 'in.zarr',
        missing: 'mask.npy',
        output: 'out.zarr',
        uncertainty: 'error.tif',
        report: 'report.html',
      };
      const paths = Object.fromEntries(
        Object.entries(files).map(([option, name]) => [option, path(name)]),
      );
      await recoverInTiles({ task: 'complete', ...paths, ...REMOTE });
    }
    for (const name of ['out.zarr', 'error.tif'])
      expect(await read(name)).to.deep.equal(await readTensor(file(name)));
    expect(String(await bucket.read('report.html'))).to.include('in.zarr');
  });

  it('is a folder for --each', async () => {
    for (const name of ['in/a.npy', 'in/b.zarr']) await write(name, withGaps(scene([20, 20])));
    const { status, stderr } = await tctv(
      { path: file() },
      `complete ${bucket.url('in')} --each -o ${bucket.url('out')}`,
    );
    expect(status, stderr).to.equal(0);
    expectSame(await read('out/a.npy'), await read('out/b.zarr'));
  });

  it("runs the manual's recipe", async () => {
    const page = readFileSync(`${ROOT}docs/stores.md`, 'utf8');
    const [, recipe] = /## From a bucket to a bucket[^]*?```sh\n([^]*?)```/.exec(page);
    await writeTensor(file('ocean.nc'), {
      ...withGaps(scene()),
      metadata: { variable: 'sst', kind: 'timeseries' },
    });
    const script = `tctv() { "${process.execPath}" "${ROOT}dist/cli/main.js" "$@"; }\n${recipe}`;
    const { status, stdout, stderr } = await start('bash', ['-e', '-c', script], { cwd: file() })
      .finished;
    expect(status, stderr).to.equal(0);
    expect(stdout).to.match(/missing +0 /);
  });
});
