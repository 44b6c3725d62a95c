import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import * as recovery from '../../lib/recovery/index.js';
import { mapped, rmse } from './support.js';

const rows = JSON.parse(readFileSync(new URL('fixtures/golden.json', import.meta.url), 'utf8'));

describe("the results of the authors' code", () => {
  for (const { call, args, options, expected, tolerance } of rows) {
    const [{ data, shape }] = args;
    it(`${call} of ${shape.join(' × ')} under the ${options.transform}`, async () => {
      const { tensor, report } = await recovery[call](
        { data: Float64Array.from(data), shape },
        options,
      );
      const size = rmse(
        expected,
        mapped(expected, () => 0),
      );
      expect(rmse(tensor, expected) / size).to.be.below(tolerance);
      expect(report.precision).to.equal('double');
    });
  }
});
