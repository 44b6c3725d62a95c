import { once } from 'node:events';
import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';
import { expect } from 'chai';
import { addon } from '../../lib/core/addon.js';
import { Session } from '../../lib/core/session.js';
import { rejection } from '../recovery/support.js';
import { exampleOf } from './examples.js';

const OPTIONS = { precision: 'single', threads: 3, cores: 2, simd: 'avx512' };

describe('a native session', () => {
  let native, session;
  beforeEach(() => {
    native = new (addon().Session)(OPTIONS);
    session = new Session(native, OPTIONS);
  });
  afterEach(() => native.close());

  const someWork = () => exampleOf('solve', session, [64, 64, 12]).call;
  const repeated = (call, times) => native.bind(Array(times).fill(call));

  it('refuses wrong options', () => {
    for (const wrong of [{ threads: 0 }, { cores: NaN }, { precision: 'half' }, { simd: 1 }]) {
      expect(() => new (addon().Session)({ ...OPTIONS, ...wrong })).to.throw(/refused/);
    }
    expect(() => new (addon().Session)()).to.throw(/refused/);
  });

  it('refuses wrong arguments to each method', () => {
    const cycle = { kernel: 'pull' };
    cycle.terms = [cycle];
    for (const method of ['allocate', 'bind', 'run', 'release']) {
      for (const wrong of [undefined, '1', -1, 0.5, NaN, 2 ** 60, [null], [cycle]]) {
        expect(() => native[method](wrong), method).to.throw(/refused/);
      }
    }
  });

  it('refuses a buffer that Node cannot address', function () {
    if (parseInt(process.versions.node) >= 22) this.skip();
    expect(() => native.allocate(2 ** 32 + 8))
      .to.throw()
      .with.property('code', 'TOO_LARGE');
  });

  it('rejects its runs and detaches its buffers when closed in mid-run', async () => {
    const call = someWork();
    const endless = native.run(repeated(call, 2000));
    await session.run([someWork()]);
    native.close();
    expect((await rejection(endless)).message).to.match(/closed/);
    expect(call.x.length).to.equal(0);
    expect(() => native.allocate(8)).to.throw(/open session/);
  });

  it('finishes a run whose buffers and program are released under it', async () => {
    const mark = native.mark();
    const call = someWork();
    const program = repeated(call, 5);
    const running = native.run(program);
    addon().detach(call.identity.buffer);
    native.release(mark);
    expect(call.x.length).to.equal(0);
    await running;
    expect(() => native.run(program)).to.throw(/a program of this session/);
  });

  it('leaves a transferred buffer to its new owner', async () => {
    const bytes = new Uint8Array(native.allocate(1 << 20)).fill(7);
    // A byte stream takes over the memory of what it is given.
    const stream = new ReadableStream({ type: 'bytes', start: (queue) => queue.enqueue(bytes) });
    const { value } = await stream.getReader().read();
    native.close();
    expect([bytes.length, value.at(-1)]).to.deep.equal([0, 7]);
  });

  it('does not let a program overlap itself', async () => {
    const running = native.run(repeated(someWork(), 2000));
    expect(() => native.run(native.mark() - 1)).to.throw(/not running/);
    native.close();
    await rejection(running);
  });

  it('refuses a call whose getter closes it', () => {
    const call = Object.defineProperty(someWork(), 'last', {
      enumerable: true,
      get: () => native.close(),
    });
    expect(() => native.bind([call])).to.throw(/open session/);
  });

  it('outlives workers that are terminated in mid-run', async () => {
    const path = Object.keys(createRequire(import.meta.url).cache).find((file) =>
      /tctv[^/]*\.node$/.test(file),
    );
    const program = `
      const { parentPort, workerData } = require('node:worker_threads');
      const native = new (require(workerData.path).Session)(workerData.options);
      const x = new Float32Array(native.allocate(4 * 64 * 64 * 12));
      const program = native.bind([{ kernel: 'fourier', shape: [64, 64, 12], x, transform: 'cosine' }]);
      const loop = () => native.run(program).then(loop);
      loop();
      parentPort.postMessage('running');`;
    const terminated = async () => {
      const worker = new Worker(program, {
        eval: true,
        execArgv: [],
        workerData: { path, options: OPTIONS },
      });
      await once(worker, 'message');
      return worker.terminate();
    };
    expect(await Promise.all([terminated(), terminated()])).to.deep.equal([1, 1]);
    await session.run([someWork()]);
  });
});
