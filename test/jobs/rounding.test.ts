import { expect } from 'chai';
import { writeTensor } from '../../lib/formats/index.js';
import { recoverFile } from '../../lib/index.js';
import { poisson, tabulate } from '../models/support.js';
import { useFolder } from './support.js';

describe('denoised counts in a file of integers', () => {
  const path = useFolder();

  async function warningsAt(light, dtype) {
    const { data, shape } = poisson(tabulate([96, 96], (row) => light * (1 + row / 96)));
    await writeTensor(path('in.npy'), { data: Uint16Array.from(data), shape }, { force: true });
    const files = { input: path('in.npy'), output: path('out.npy'), force: true };
    return (await recoverFile({ task: 'denoise', ...files, dtype })).warnings.join();
  }

  it('warn where rounding loses their total', async () => {
    expect(await warningsAt(0.2)).to.match(/Rounding to uint16.*by about -\d+%.*--dtype float32/);
  });

  it('do not warn where it does not, or as floats', async () => {
    expect(await warningsAt(20)).to.equal('');
    expect(await warningsAt(0.2, 'float32')).to.equal('');
  });
});
