/** Lines that cross a cube at a slant: a detector's, once the cube is put on a map, and the scene's own. */
import { expect } from 'chai';
import { positionOf } from '../../../lib/core/window.js';
import { normal } from '../../../lib/evaluation/random.js';
import { denoise } from '../../../lib/recovery/index.js';
import { mapped, randomFrom, rmse } from '../../recovery/support.js';
import { cube, withNoise } from '../support.js';

describe('slanted lines', () => {
  const [side, bands] = [96, 30];
  let truth;
  before(async () => (truth = await cube(side, bands)));

  /** `offset` takes the number of a line and a band. */
  function withLines(slope, offset) {
    return mapped(truth, (value, at) => {
      const [row, column, band] = positionOf(at, truth.shape);
      return value + offset(side + Math.round((column - slope * row) / Math.hypot(1, slope)), band);
    });
  }

  for (const [slope, share, size] of [
    [0.4, 1, 0.02],
    [-0.15, 0.1, 0.05],
    [2.5, 0.3, 0.04],
  ]) {
    it(`lose over half their size as stripes in ${share} of the lines, at a slope of ${slope}`, async () => {
      const random = randomFrom(4);
      const isStriped = Array.from({ length: 3 * side }, () => random() < share);
      const input = withNoise(
        withLines(
          slope,
          (line, band) => isStriped[line] * size * normal(9, 0)(line * bands + band),
        ),
        0.003,
      );
      const { tensor, report } = await denoise(input);
      expect(report.stripes).to.equal(true);
      expect(rmse(tensor, truth)).to.be.below(rmse(input, truth) / 2);
    });
  }

  it('stay as roads of two materials', async () => {
    const material = (line, band) => 0.15 + 0.1 * Math.sin(band / (line % 2 === 0 ? 5 : 9));
    const roads = withLines(0.3, (line, band) => (line % 19 === 3 ? material(line, band) : 0));
    const { tensor } = await denoise(withNoise(roads, 0.003));
    expect(rmse(tensor, roads)).to.be.below(0.003);
  });
});
