import { setImmediate } from 'node:timers/promises';
import { expect } from 'chai';
import { complete } from '../../../lib/recovery/index.js';
import { checkRequest } from '../../../lib/recovery/request/request.js';
import { withMemory } from '../../../lib/recovery/tiles/admission.js';
import { fitThreads, memoryNeeded, RUNTIME_BYTES } from '../../../lib/recovery/tiles/memory.js';
import { expectRefusal, rejection, scene, withGaps } from '../support.js';

describe('the memory cap', () => {
  async function footprintOf(shape, options) {
    const { settings } = await checkRequest('complete', shape, options);
    return { shape, settings, float: 'float32' };
  }

  it('lets the adaptive model take a cube that is larger than the cap', async () => {
    const footprint = await footprintOf([1500, 1800, 50], {});
    expect(fitThreads(footprint, { threads: 2, memory: 400e6 }, RUNTIME_BYTES)).to.equal(2);
  });

  it('gives up threads before it gives up', async () => {
    const footprint = await footprintOf([1500, 1800, 50], {});
    const memory = memoryNeeded(footprint, 12);
    expect(fitThreads(footprint, { threads: 64, memory }, 0)).to.equal(12);
  });

  it('refuses a global model that does not fit, with the need and the ways out', async () => {
    const footprint = await footprintOf([1500, 1800, 50], { model: 'tctv' });
    const fit = async (memory) => fitThreads(footprint, { threads: 1, memory }, RUNTIME_BYTES);
    const { message } = await expectRefusal(fit(400e6), 'OUT_OF_MEMORY', /--memory.*adaptive/);
    expect(await fit(/--memory (\d+)M/.exec(message)[1] * 2 ** 20)).to.equal(1);
  });

  it('refuses a tile too large for 32-bit sizes under any cap', async () => {
    const footprint = await footprintOf([50000, 50000], { model: 'tnn' });
    const fit = async () => fitThreads(footprint, { threads: 1, memory: 1e18 }, 0);
    await expectRefusal(fit(), 'TOO_LARGE');
  });

  it('refuses too many slices for a global model, and cuts them for the adaptive one', async () => {
    const fit = async (model) =>
      fitThreads(await footprintOf([2, 1, 1e6], { model }), { threads: 1, memory: 1e18 }, 0);
    await expectRefusal(fit('tctv'), 'TOO_LARGE', /slices/);
    expect(await fit('adaptive')).to.equal(1);
  });

  it('is checked before the data is read', async () => {
    const input = withGaps(scene([8, 8]));
    input.data[0] = Infinity;
    await expectRefusal(complete(input, { memory: 1000 }), 'OUT_OF_MEMORY', /cap is 1000 bytes/);
  });
});

describe('the budget of overlapping calls', () => {
  const BUDGET = 1600;
  let started;
  let calls;

  function call(name, bytes, signal = undefined) {
    let finish;
    const finished = new Promise((resolve) => (finish = resolve));
    const work = () => {
      started.push(name);
      return finished;
    };
    const handle = { finish, done: withMemory(bytes, signal, work, BUDGET) };
    calls.push(handle);
    return handle;
  }

  async function expectStarted(...names) {
    await setImmediate();
    expect(started).to.deep.equal(names);
  }

  beforeEach(() => {
    started = [];
    calls = [];
  });

  afterEach(async () => {
    for (const { finish } of calls) finish();
    await Promise.allSettled(calls.map(({ done }) => done));
  });

  it('runs what fits, and the rest in order of arrival', async () => {
    const [first, second] = [call('a', 600), call('b', 600), call('c', 1000), call('d', 150)];
    await expectStarted('a', 'b');
    first.finish();
    await expectStarted('a', 'b');
    second.finish();
    await expectStarted('a', 'b', 'c', 'd');
  });

  it('lets a small call past large ones', async () => {
    call('large', BUDGET);
    call('waiting', BUDGET);
    call('small', 50);
    await expectStarted('large', 'small');
  });

  it('ends a wait on an abort, and moves the queue on', async () => {
    const controller = new AbortController();
    call('a', 1000);
    const aborted = call('b', 1000, controller.signal);
    call('c', 200);
    await expectStarted('a');
    controller.abort('enough');
    expect(await rejection(aborted.done)).to.equal('enough');
    await expectStarted('a', 'c');
  });

  it('takes back the share of a call that fails', async () => {
    await rejection(withMemory(BUDGET, undefined, () => Promise.reject(new Error()), BUDGET));
    call('next', BUDGET);
    await expectStarted('next');
  });
});
