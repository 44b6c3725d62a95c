/** Small inputs, with the outputs of the authors' MATLAB code or of NumPy. */
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect } from 'chai';
import * as algebra from '../lib/algebra/index.js';
import * as evaluation from '../lib/evaluation/index.js';
import * as recovery from '../lib/recovery/index.js';
import { distance, norm } from './algebra/support.js';

const CALLS = { ...algebra, ...evaluation, ...recovery };

const ROWS = JSON.parse(
  gunzipSync(readFileSync(new URL('golden.json.gz', import.meta.url))).toString(),
  (key, value) => (key === 'data' ? Float64Array.from(value) : value),
);

describe('golden values', () => {
  for (const { call, args, options, expected, tolerance, source } of ROWS) {
    const setting = [args[0].shape.join(' × '), options.transform].filter(Boolean).join(', ');
    it(`${call} (${setting}) agrees with ${source}`, async () => {
      const result = await CALLS[call](...args, options);
      if (typeof expected === 'number') {
        expect(result).to.be.closeTo(expected, tolerance * expected);
      } else {
        expect(distance(result.tensor ?? result, expected)).to.be.below(tolerance * norm(expected));
      }
    });
  }
});
