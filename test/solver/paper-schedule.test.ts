/** Against a literal NumPy port of Algorithms 1 and 2, where that and SciPy are at hand. */
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { expectClose } from '../native/support.js';
import { problemFor, watchSolver } from './support.js';

const REFERENCE = fileURLToPath(new URL('../../../shared/reference', import.meta.url));
const PYTHON = '/usr/bin/python3';

/** Long enough for the threshold to fall through the singular values. */
const ITERATIONS = 110;

// The port's only full inverse FFT gives each iterate. They are printed as stacks.
const RECORD_ITERATES = `
import json, sys, numpy as np, paper
inverse, runs = paper.fft.ifftn, []
def record(spectrum):
    x = inverse(spectrum)
    runs[-1].append(np.moveaxis(x.real, (0, 1), (-2, -1)).ravel().tolist())
    return x
paper.fft.ifftn = record
for case in json.load(sys.stdin):
    data = np.array(case["data"], dtype=float).reshape(case["shape"])
    observed = ~np.isnan(data) if case["task"] == "complete" else None
    runs.append([])
    paper.solve(np.nan_to_num(data), observed, case["directions"], case["transform"], iterations=${ITERATIONS})
json.dump(runs, sys.stdout)`;

const CASES = ['complete', 'denoise'].flatMap((task) =>
  [
    { shape: [7, 6, 3], directions: [0, 1], transform: 'dft' },
    { shape: [5, 6, 4, 2], directions: [0, 1, 3], transform: 'dft' },
    { shape: [6, 5, 4], directions: [0, 1, 2], transform: 'dct' },
  ].map((tiling) => ({ ...tiling, task, data: [...problemFor(task, tiling.shape).data] })),
);

describe("the paper's schedule", () => {
  let runs;
  before(function () {
    if (!existsSync(REFERENCE) || spawnSync(PYTHON, ['-c', 'import scipy']).status !== 0)
      this.skip();
    const options = { cwd: REFERENCE, input: JSON.stringify(CASES), maxBuffer: 2 ** 26 };
    runs = JSON.parse(execFileSync(PYTHON, ['-B', '-c', RECORD_ITERATES], options));
  });

  CASES.forEach(({ data, shape, ...chosen }, index) => {
    it(`follows the port at every iterate: ${Object.values(chosen).join('; ')}`, async () => {
      const settings = {
        ...chosen,
        model: 'tctv',
        schedule: 'paper',
        precision: 'double',
        maxIterations: ITERATIONS,
      };
      const { iterations } = await watchSolver(
        { data: Float64Array.from(data), shape },
        settings,
        ({ x }, { iteration }) =>
          expectClose(x, runs[index][iteration - 1], 1e-9, `iterate ${iteration}`),
      );
      expect(iterations).to.equal(ITERATIONS);
    });
  });
});
