import { mkdir, readdir } from 'node:fs/promises';
import { expect } from 'chai';
import { readTensor, writeTensor } from '../../lib/formats/index.js';
import { recoverFile } from '../../lib/index.js';
import { rmse } from '../recovery/support.js';
import { picture, withNoise } from '../models/support.js';
import { useFolder } from './support.js';

describe('a folder that lacks its corner views', () => {
  const path = useFolder();
  const names = [...Array(25).keys()].map(
    (view) => `v_0${1 + Math.floor(view / 5)}_0${1 + (view % 5)}.png`,
  );
  const present = names.filter((_, view) => ![0, 4, 20, 24].includes(view));
  const truth = picture(32);

  async function recover(task) {
    await mkdir(path('in'));
    for (const [seed, name] of present.entries()) {
      const { data, shape } = withNoise(truth, task === 'denoise' ? 10 : 0, seed);
      await writeTensor(path('in', name), { data: Uint8Array.from(data, Math.round), shape });
    }
    await recoverFile({ task, input: path('in'), output: path('out') });
    return (await readdir(path('out'))).sort();
  }

  it('is denoised into the views that it has', async () => {
    expect(await recover('denoise')).to.deep.equal(present);
    expect(rmse(await readTensor(path('out', present[0])), truth)).to.be.below(3);
  });

  it('is completed into all of them', async () => {
    expect(await recover('complete')).to.deep.equal(names);
    expect(rmse(await readTensor(path('out', names[0])), truth)).to.be.below(2);
  });
});
