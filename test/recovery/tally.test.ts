import { expect } from 'chai';
import { tensorSource } from '../../lib/core/source.js';
import { slabs, wholeWindow } from '../../lib/core/window.js';
import { READ_ENTRIES } from '../../lib/recovery/request/marking.js';
import { checkRequest } from '../../lib/recovery/request/request.js';
import { surveyOf } from '../../lib/recovery/survey/survey.js';
import { Tally } from '../../lib/recovery/survey/tally.js';

const shape = [900, 330, 4];

function drawn(valueAt, Type = Float32Array) {
  const data = Type.from({ length: 900 * 330 * 4 }, (_, at) =>
    valueAt(Math.floor(at / 1320), Math.floor(at / 4) % 330, at % 4),
  );
  return { shape, data };
}

const ground = (row, column, band) =>
  Math.exp(3 * Math.sin(row / 40 + band) * Math.cos(column / 9));

const CASES = {
  'a collar and an empty band': {
    tensor: drawn((row, column, band) =>
      band === 1 || Math.min(row, column, 329 - column) < 5 ? NaN : ground(row, column, band),
    ),
    options: { kind: 'hyperspectral' },
    warnings: [/Nothing is observed in band/, /collar/],
  },
  'bands that one block alone observes, and a lost row': {
    tensor: drawn((row, column, band) =>
      row === 500 || (band === 2 && row < 890) || (band === 3 && row > 9) ? NaN : row % 50,
    ),
    options: { kind: 'hyperspectral', directions: [1] },
    warnings: [/whole row is missing \(index 500/],
  },
  'a quality band whose values lie in different blocks, and alpha': {
    tensor: drawn((row, column, band) => (band === 3 ? +(row > 450) : ground(row, column, band))),
    options: {
      kind: 'image',
      missing: drawn((row, column, band) => (column % 4 === band ? 1 + (row >> 9) : 0), Uint8Array),
    },
    warnings: [/several values \(2, 1\)/, /looks like alpha/],
  },
};

describe('a survey in blocks', () => {
  for (const [name, { tensor, options, warnings }] of Object.entries(CASES)) {
    it(`finds what one pass does, for ${name}`, async () => {
      const [values, request] = [
        tensorSource(tensor),
        await checkRequest('complete', shape, options),
      ];
      const merged = new Tally(shape, request);
      const blocks = [...slabs(wholeWindow(shape), READ_ENTRIES)];
      for (const block of blocks)
        merged.merge((await new Tally(shape, request).read(values, 1, block)).state);
      const whole = await new Tally(shape, request).read(values, 2);
      const [inBlocks, inOne] = [merged, whole].map((tally) => {
        const { map, ...found } = surveyOf(tally);
        return { ...found, map: map.state, voids: map.mayHaveVoids(shape), skew: tally.skew.state };
      });
      expect(blocks).to.have.length(3);
      expect(inBlocks).to.deep.equal(inOne);
      expect(inBlocks.warnings).to.have.length(warnings.length);
      warnings.forEach((pattern, index) => expect(inBlocks.warnings[index]).to.match(pattern));
    });
  }
});
