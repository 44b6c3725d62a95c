/** The ladder of methods: what each effort runs, and that more of it does no worse. */
import { expect } from 'chai';
import { tensorSource } from '../../../lib/core/source.js';
import { normal } from '../../../lib/evaluation/random.js';
import { complete, denoise } from '../../../lib/recovery/index.js';
import { checkRequest } from '../../../lib/recovery/request/request.js';
import { Lanes } from '../../../lib/recovery/executors/lanes.js';
import { makePlan } from '../../../lib/recovery/tiles/plan.js';
import { expectCompleted, rmse, withGaps, without } from '../../recovery/support.js';
import { cube, decibels, photograph, tabulate, withNoise } from '../support.js';

const EFFORTS = ['fast', 'normal', 'best'];
const namesOf = ({ methods }) => methods.map(({ name }) => name);

async function atEachEffort(recover, input, truth, options) {
  const results = [];
  for (const effort of EFFORTS) results.push(await recover(input, { ...options, effort }));
  const scores = results.map(({ tensor }) =>
    decibels(tensor, truth, recover === complete ? input : undefined),
  );
  return { results, scores, names: results.map(({ report }) => namesOf(report)) };
}

describe('effort', () => {
  it('climbs from the Wiener filter to patch groups on noise', async () => {
    const truth = await photograph('astronaut', 128);
    const noisy = withNoise(truth, 0.08);
    const { results, scores, names } = await atEachEffort(denoise, noisy, truth);
    expect(names[0]).to.include('Wiener filter').and.not.include('patch-group filter');
    expect(names[1]).to.include.members(['Wiener filter', 'patch-group filter']);
    expect(rmse(results[0].tensor, truth)).to.be.below(0.45 * 0.08);
    expect(scores[1]).to.be.within(scores[0], scores[0] + 2);
    expect(scores[2]).to.be.at.least(scores[1]);
  });

  it('tries no dear method on a wide gap when fast, and adds to the usual ones at its best', async () => {
    const truth = withNoise(await cube(64, 12), 0.003);
    const gaps = without(truth, ([row, column, band]) => band % 4 < 2 && row + column < 60);
    const { results, scores, names } = await atEachEffort(complete, gaps, truth);
    for (const { tensor } of results) expectCompleted(tensor, gaps);
    expect(names[0]).to.include('kriging').and.not.include('t-CTV');
    expect(names[2]).to.include.members([...names[1], 'long t-CTV']);
    // Weights are fitted on a sample, so a method that is added may lose a little by chance.
    expect(scores[1]).to.be.at.least(scores[0] - 0.05);
    expect(scores[2]).to.be.at.least(scores[1] - 0.05);
  });

  it('takes a few iterations on scattered gaps when fast, and still knows its error', async () => {
    const truth = await photograph('coffee', 128);
    const gaps = withGaps(truth, 0.8);
    const { results, scores } = await atEachEffort(complete, gaps, truth);
    const [{ tensor, report }, normal] = results;
    expect(report.iterations).to.be.below(normal.report.iterations / 2);
    expect(report.status).to.equal('converged');
    expect(scores[0]).to.be.within(scores[1] - 4, scores[1]);
    const error = rmse(tensor, truth, (i) => Number.isNaN(gaps.data[i]));
    expect(report.estimatedError / error).to.be.within(0.7, 1.4);
  });

  it('gives patch groups to a scene only where a held-out exposure shows that they pay', async () => {
    const groupedOn = async (truth) => {
      const input = withNoise(truth, 0.1);
      const request = await checkRequest('denoise', input.shape, { noise: 0.1 });
      return (
        await makePlan(
          tensorSource(input),
          request,
          2,
          new Lanes({ threads: 2, lanes: 1 }),
          100_000,
        )
      ).scene.grouped;
    };
    // Sharp shapes that repeat, which no DCT makes sparse; then a texture that never does.
    const discs = (row, column) => Number(Math.hypot((row % 11) - 5, (column % 13) - 6) < 4);
    const texture = normal(7, 0);
    expect(await groupedOn(tabulate([440, 440], discs))).to.equal(1);
    expect(
      await groupedOn(tabulate([440, 440], (row, column) => texture(440 * row + column))),
    ).to.equal(0);
  });

  it('filters a plane of any size without seams or stray edges', async () => {
    for (const shape of [
      [17, 9],
      [57, 121],
      [130, 243],
    ]) {
      const truth = tabulate([...shape, 3], (row, column) => 0.3 + (row + column) / 800);
      const options = { effort: 'fast', noise: 0.05, remove: ['noise'] };
      const { tensor } = await denoise(withNoise(truth, 0.05), options);
      const isAtEdge = (i) => i < 3 * shape[1] || Math.floor(i / 3) % shape[1] === shape[1] - 1;
      expect(rmse(tensor, truth), `${shape}`).to.be.below(0.02);
      expect(rmse(tensor, truth, isAtEdge), `${shape}`).to.be.below(0.025);
    }
  });
});
