import { open, stat } from 'node:fs/promises';
import { expect } from 'chai';
import { RUNTIME_BYTES } from '../../lib/recovery/tiles/memory.js';
import { useChildren, useFolder, writeHollow } from './support.js';

describe('a job under a cap on memory', () => {
  const path = useFolder();
  const start = useChildren();

  it('recovers a file larger than the cap within it, and does not load the queue', async () => {
    const job = { task: 'complete', input: path('in.npy'), output: path('out.npy'), memory: 190e6 };
    await writeHollow(job.input, [1000, 1000, 50]);
    const file = await open(job.input, 'r+');
    await file.write(Float32Array.of(NaN, 1, 2, 3), 0, 16, 128).finally(() => file.close());

    const { status, log } = await start({ job, tileEntries: 500_000 }).ended;
    expect(status, log).to.equal(0);
    const { growth, loadedQueue } = JSON.parse(log);
    expect(growth).to.be.below(job.memory - RUNTIME_BYTES);
    expect(loadedQueue).to.equal(false);
    expect((await stat(job.output)).size).to.be.above(job.memory);
  });
});
