import { existsSync } from 'node:fs';
import { expect } from 'chai';
import { mean } from '../../lib/core/statistics.js';
import { complete, denoise } from '../../lib/recovery/index.js';
import { loadCase, readTable, score, SHARED } from '../../scripts/bench/cases.js';

describe("the benchmark's cases, against the authors' PSNR", () => {
  if (!existsSync(SHARED)) return void it('needs ../shared');

  async function gains(options) {
    const found = {};
    for (const [name, { authors }] of Object.entries(readTable().cases)) {
      const { task, kind, truth, damaged } = await loadCase(name);
      const { tensor, report } = await { complete, denoise }[task](damaged, { kind, ...options });
      expect(report.status, name).to.equal('converged');
      (found[task] ??= []).push(score(tensor.data, truth) - authors.psnr);
    }
    return { ...found, all: Object.values(found).flat() };
  }

  it('tctv matches it', async () => {
    const { all } = await gains({ model: 'tctv' });
    expect(Math.min(...all)).to.be.at.least(-0.15);
    expect(mean(all)).to.be.at.least(-0.05);
  });

  it('adaptive exceeds it', async () => {
    const found = await gains({});
    expect(mean(found.complete)).to.be.at.least(2);
    expect(mean(found.denoise)).to.be.at.least(6);
    expect(Math.min(...found.all)).to.be.at.least(0.5);
  });
});
