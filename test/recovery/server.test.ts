import { execFile } from 'node:child_process';
import { getEventListeners, once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { Worker } from 'node:worker_threads';
import { expect } from 'chai';
import { Session } from '../../lib/core/session.js';
import { tensorSource } from '../../lib/core/source.js';
import { complete, denoise } from '../../lib/recovery/index.js';
import { READ_ENTRIES } from '../../lib/recovery/request/marking.js';
import { MODELS } from '../../lib/recovery/request/options.js';
import { expectRefusal, expectSameBytes, rejection, scene, withGaps } from './support.js';

const input = withGaps(scene([30, 26, 6]));
const ENDLESS = { model: 'tctv', tolerance: 1e-300, maxIterations: 1e6 };

const program = (name) => fileURLToPath(new URL(`programs/${name}`, import.meta.url));
const runNode = (...args) => promisify(execFile)(process.execPath, ['--import', 'tsx', ...args]);
const transfer = ({ buffer }) => structuredClone(buffer, { transfer: [buffer] });

/** Data of three reads, with a mask that tells of each. */
function watchedInput(onRead) {
  const shape = [3, READ_ENTRIES];
  const flags = tensorSource({ data: Uint8Array.of(1, 0, 1), shape: [3, 1] });
  const read = (window) => {
    onRead();
    return flags.read(window);
  };
  const tensor = { data: new Uint8Array(3 * READ_ENTRIES), shape };
  return { tensor, observed: { shape: flags.shape, read } };
}

describe('aborting', () => {
  it('rejects at once with the reason of a signal that is already aborted', async () => {
    expect(await rejection(complete(input, { signal: AbortSignal.abort('no') }))).to.equal('no');
  });

  it('stops the first pass over the data', async () => {
    const controller = new AbortController();
    let reads = 0;
    const { tensor, observed } = watchedInput(() => controller.abort(++reads));
    await rejection(complete(tensor, { observed, signal: controller.signal }));
    expect(reads).to.equal(1);
  });

  for (const model of MODELS) {
    it(`stops the model ${model} before its next report`, async () => {
      const controller = new AbortController();
      const reason = new Error('the client left');
      let reports = 0;
      const onProgress = () => {
        reports++;
        controller.abort(reason);
      };
      const call = denoise(input, { model, onProgress, signal: controller.signal });
      expect(await rejection(call)).to.equal(reason);
      expect(reports).to.equal(1);
    });
  }

  it('leaves no listener on a signal that outlives the call', async () => {
    const { signal } = new AbortController();
    await complete(input, { signal });
    expect(getEventListeners(signal, 'abort')).to.deep.equal([]);
  });

  it('closes any number of sessions through one listener', () => {
    const controller = new AbortController();
    const options = { precision: 'single', threads: 1, signal: controller.signal };
    const [first, ...others] = Array.from({ length: 12 }, () => Session.open(options));
    const arrays = others.map((session) => session.floats(8));
    first[Symbol.dispose]();
    expect(getEventListeners(controller.signal, 'abort')).to.have.length(1);
    controller.abort();
    expect(arrays.map(({ length }) => length)).to.deep.equal(arrays.map(() => 0));
  });
});

describe('a misbehaving caller', () => {
  const cause = new Error('socket closed');
  const callbacks = {
    throws() {
      throw cause;
    },
    rejects: () => Promise.reject(cause),
  };
  for (const [name, onProgress] of Object.entries(callbacks)) {
    it(`gets the cause back when onProgress ${name}`, async () => {
      const error = await expectRefusal(complete(input, { onProgress }), 'CALLBACK_FAILED');
      expect(error.cause).to.equal(cause);
    });
  }

  it('is told of input that was transferred before it was read', async () => {
    const copy = structuredClone(input);
    const call = complete(copy);
    transfer(copy.data);
    await expectRefusal(call, 'INPUT_CHANGED');
  });

  it('is told of input that was transferred while it was read', async () => {
    const { tensor, observed } = watchedInput(() => transfer(tensor.data));
    await expectRefusal(complete(tensor, { observed }), 'INPUT_CHANGED');
  });

  it('is told of input that was spoilt between the survey and the solve', async () => {
    for (const [junk, code] of [
      [NaN, 'INPUT_CHANGED'],
      [Infinity, 'NOT_FINITE'],
    ]) {
      const copy = structuredClone(input);
      const flags = tensorSource({ data: Uint8Array.of(1), shape: [1, 1] });
      let reads = 0;
      const read = (window) => {
        if (++reads === 1) copy.data.fill(junk);
        return flags.read(window);
      };
      await expectRefusal(complete(copy, { observed: { shape: flags.shape, read } }), code);
    }
  });

  it('cannot disturb a solve by transferring the input', async () => {
    const copy = structuredClone(input);
    const onProgress = () => copy.data.length > 0 && transfer(copy.data);
    expectSameBytes((await complete(copy, { onProgress })).tensor, (await complete(input)).tensor);
  });
});

describe('overlapping calls', () => {
  it('each give the same bytes as alone', async () => {
    const together = await Promise.all(MODELS.map((model) => denoise(input, { model })));
    for (const [index, model] of MODELS.entries()) {
      expectSameBytes(together[index].tensor, (await denoise(input, { model })).tensor);
    }
  });

  it('leave room for a small call and for file work', async () => {
    const controller = new AbortController();
    const long = { ...ENDLESS, signal: controller.signal };
    const calls = [];
    const underWay = (onProgress) =>
      calls.push(rejection(complete(input, { ...long, onProgress })));
    await Promise.all(Array.from({ length: 6 }, () => new Promise(underWay)));
    expect((await complete(withGaps(scene([8, 8])))).report.status).to.equal('converged');
    expect(await readFile(program('exit.ts'), 'utf8')).to.include('complete');
    controller.abort('done');
    expect(await Promise.all(calls)).to.deep.equal(calls.map(() => 'done'));
  });
});

describe('worker threads', () => {
  const spawn = (options) =>
    new Worker(program('worker.js'), { workerData: { input, options }, execArgv: [] });

  function resultOf(worker) {
    return new Promise((resolve, reject) => {
      worker.on('message', (message) => message !== 'solving' && resolve(message));
      worker.on('error', reject);
    });
  }

  it("give the main thread's bytes, several at once", async () => {
    const results = await Promise.all([resultOf(spawn({})), resultOf(spawn({})), complete(input)]);
    expectSameBytes(results[0], results[2].tensor);
    expectSameBytes(results[1], results[2].tensor);
  });

  it('can be terminated in mid-solve, leaving the library in order', async () => {
    const before = await complete(input);
    const worker = spawn(ENDLESS);
    await once(worker, 'message');
    await worker.terminate();
    expectSameBytes((await complete(input)).tensor, before.tensor);
  });
});

describe('the process', () => {
  it('exits by itself once the library is idle', async () => {
    expect((await runNode(program('exit.ts'))).stdout).to.equal('converged\n');
  });

  it('can exit in mid-solve', async () => {
    const { code, stderr } = await rejection(runNode(program('exit.ts'), 'mid-solve'));
    expect({ code, stderr }).to.deep.equal({ code: 7, stderr: '' });
  });

  it('keeps its memory flat over many small calls', async () => {
    const flags = ['--expose-gc', '--max-semi-space-size=2'];
    // TCTV_SMALL_CALLS=10000 is the full check, and takes most of a minute.
    const calls = process.env.TCTV_SMALL_CALLS ?? '2000';
    const { stdout } = await runNode(...flags, program('many-calls.ts'), calls);
    expect(Number.parseInt(stdout)).to.be.below(8 * 2 ** 20);
  });
});
