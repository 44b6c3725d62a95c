/** Several tiles in flight, each on a worker thread. */
import { expect } from 'chai';
import { Milestones, Turns } from '../../lib/core/async/turns.js';
import { normal } from '../../lib/evaluation/random.js';
import { ThreadExecutor } from '../../lib/recovery/executors/thread.js';
import { recover } from '../../lib/recovery/in-memory.js';
import { complete } from '../../lib/recovery/index.js';
import { checkRequest } from '../../lib/recovery/request/request.js';
import { fitLanes, memoryNeeded } from '../../lib/recovery/tiles/memory.js';
import { expectRefusal, expectSameBytes, mapped, rejection, scene, withGaps } from './support.js';
import { watchThreads } from './support.js';

const LARGEST = 200_000;

describe('lanes', () => {
  const threads = watchThreads();
  let truth, gaps;
  before(() => {
    truth = scene([300, 280, 12]);
    gaps = withGaps(truth, 0.6);
  });
  const fill = (options, input = gaps) =>
    recover('complete', input, { effort: 'fast', ...options }, LARGEST);

  it('give the bytes and the findings of one thread, and leave no thread behind', async () => {
    const [gauss, offset] = [normal(1, 0), normal(2, 0)];
    const striped = mapped(truth, (value, i) => value + 0.03 * (gauss(i) + offset(i % 3360)));
    const clean = (threads) => recover('denoise', striped, { effort: 'fast', threads }, LARGEST);
    const alone = await clean(1);
    expect(threads.started).to.have.length(0);
    const together = await clean(3);
    expect(threads.started).to.have.length(3);
    expect(threads.running()).to.equal(0);
    expectSameBytes(together.tensor, alone.tensor);
    expectSameBytes(together.outliers, alone.outliers);
    expect(together.report.description)
      .to.equal(alone.report.description)
      .and.match(/and stripes/);
  });

  it('are not started for a small call, or for one tile', async () => {
    await recover('complete', withGaps(scene([90, 70, 3])), { threads: 4 }, 5000);
    await complete(gaps, { threads: 4, effort: 'fast' });
    expect(threads.started).to.have.length(0);
  });

  it('are as many as the threads, the tiles and the memory allow', async () => {
    const shape = [1000, 1000, 50];
    const { settings } = await checkRequest('denoise', shape, { kind: 'hyperspectral' });
    const footprint = { shape, settings, float: 'float32' };
    const lanesOn = (threads, memory = Infinity) => fitLanes(footprint, { threads, memory }, 0);
    expect([1, 4, 64].map((threads) => lanesOn(threads))).to.deep.equal([1, 4, 12]);
    const memory = memoryNeeded(footprint, 8, 3);
    expect([memory - 1, memory].map((cap) => lanesOn(8, cap))).to.deep.equal([2, 3]);
  });

  it('report progress that rises to 1', async () => {
    const fractions = [];
    await fill({ threads: 2, onProgress: ({ fraction }) => fractions.push(fraction) });
    expect(fractions).to.have.length.above(2);
    expect(fractions).to.deep.equal(fractions.toSorted((a, b) => a - b));
    expect(fractions.at(-1)).to.equal(1);
  });

  it('all end on an abort, with its reason', async () => {
    const [controller, reason] = [new AbortController(), new Error('enough')];
    const onProgress = () => controller.abort(reason);
    const error = await rejection(fill({ threads: 2, signal: controller.signal, onProgress }));
    expect(error).to.equal(reason);
    expect([threads.started.length, threads.running()]).to.deep.equal([2, 0]);
  });

  it('all end when the listener throws', async () => {
    const onProgress = () => expect.fail('no');
    await expectRefusal(fill({ threads: 2, onProgress }), 'CALLBACK_FAILED');
    expect(threads.running()).to.equal(0);
  });

  it('pass on the error of a tile, with its code', async () => {
    const top = 3.4e38;
    const data = Float32Array.from(gaps.data, (value) => Math.min(top, 1.6 * top * value));
    const failing = fill({ threads: 2, range: [-Infinity, Infinity] }, { ...gaps, data });
    await expectRefusal(failing, 'NUMERICAL_FAILURE', /overflowed/);
    expect([threads.started.length, threads.running()]).to.deep.equal([2, 0]);
  });

  it('say so when a thread dies', async () => {
    const onProgress = () => void threads.started[0].terminate();
    await expectRefusal(fill({ threads: 2, onProgress }), 'INTERNAL', /worker thread failed/);
    expect(threads.running()).to.equal(0);
  });

  it('work on the calling thread where none can start', async () => {
    const executor = new ThreadExecutor();
    await executor.close();
    const { settings } = await checkRequest('complete', [8, 8], {});
    const plan = { shape: [8, 8], settings, spans: [[[0, 8]], [[0, 8]]] };
    const layers = [withGaps(scene([8, 8])).data];
    await executor.run('solve', { plan, tile: 0, layers }, { threads: 1 });
    expect(layers[0].every(Number.isFinite)).to.equal(true);
    expect(layers[0]).to.have.length(64);
  });
});

describe('turns', () => {
  it('run in order, and go on after a failure', async () => {
    const [turns, order] = [new Turns(), []];
    const slow = turns.take(async () => {
      await new Promise((resolve) => setTimeout(resolve, 10));
      throw order.push('first');
    });
    await Promise.all([rejection(slow), turns.take(async () => order.push('second'))]);
    expect(order).to.deep.equal(['first', 'second']);
  });
});

describe('milestones', () => {
  it('stay reached after a failure, which ends the other waits', async () => {
    const milestones = new Milestones();
    const [first, second] = [1, 2].map((number) => milestones.reached(number));
    milestones.reach(1);
    milestones.fail('broken');
    await Promise.all([first, milestones.reached(1)]);
    expect(await Promise.all([second, milestones.reached(3)].map(rejection))).to.deep.equal([
      'broken',
      'broken',
    ]);
  });
});
