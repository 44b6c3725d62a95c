import { expect } from 'chai';
import { tensorSource } from '../../../lib/core/source.js';
import { positionOf, wholeWindow } from '../../../lib/core/window.js';
import { complete } from '../../../lib/recovery/index.js';
import { Arrangement } from '../../../lib/recovery/request/arrangement.js';
import { checkGapRules } from '../../../lib/recovery/request/gaps.js';
import { markedSource } from '../../../lib/recovery/request/marking.js';
import { expectCompleted, expectRefusal, scene, withGaps, without } from '../support.js';

async function gapsOf(tensor, options, window = wholeWindow(tensor.shape)) {
  const rules = checkGapRules(options, new Arrangement(tensor.shape));
  const { data } = await markedSource(tensorSource(tensor), rules, undefined, Infinity).read(
    window,
  );
  return Array.from(data, (value) => Number(Number.isNaN(value)));
}

describe('a quality band', () => {
  const row = scene([1, 4]);
  const cases = {
    'by bits': [
      { missing: Uint16Array.of(21824, 22280, 23888, 21952), maskBits: [3, 4] },
      [0, 1, 1, 0],
    ],
    'by the sign bit': [
      { missing: Int32Array.of(-1, 1, -(2 ** 31), 0), maskBits: [31] },
      [1, 0, 1, 0],
    ],
    'by bits of 64': [
      { missing: BigUint64Array.of(2n ** 63n, 2n ** 63n + 1n, 2n ** 40n, 0n), maskBits: [0, 40] },
      [0, 1, 1, 0],
    ],
    'by classes': [{ observed: [4, 9, 0, 6], maskValues: [4, 5, 6] }, [0, 1, 1, 0]],
    'by the class 0': [{ observed: [0, 1, 0, NaN], maskValues: [0] }, [0, 1, 0, 1]],
    'by either': [{ missing: [1, 2, 6, NaN], maskBits: [0], maskValues: [6] }, [1, 0, 1, 1]],
  };
  for (const [name, [options, gaps]] of Object.entries(cases))
    it(`is read ${name}`, async () => expect(await gapsOf(row, options)).to.eql(gaps));

  it('is named as such where it is taken for a plain mask', async () => {
    const truth = scene([16, 16]);
    const classes = (first) => Uint8Array.from(truth.data, (_, at) => first + (at % 7));
    for (const [name, code] of [
      ['missing', 'NOTHING_OBSERVED'],
      ['observed', 'NOTHING_MISSING'],
    ])
      await expectRefusal(
        complete(truth, { [name]: classes(1) }),
        code,
        /flags or classes.*--mask-bits/,
      );
    expect((await complete(truth, { observed: classes(0) })).report.warnings.join()).to.include(
      '--mask-values',
    );
    const painted = Uint8Array.from(truth.data, (_, at) => [255, 255, 90, 255, 17][at - 40] ?? 0);
    expect((await complete(truth, { missing: painted })).report.warnings.join()).to.not.include(
      'flags',
    );
  });

  it('is refused with a remedy where it makes no sense', async () => {
    const missing = [0, 0.5, 0, 0];
    await expectRefusal(
      complete(row, { maskBits: [3] }),
      'INVALID_OPTION',
      /none is given.*--missing/,
    );
    await expectRefusal(
      complete(row, { missing, maskBits: [0] }),
      'INVALID_OPTION',
      /0.5, which has no bits/,
    );
    for (const wrong of [
      { maskBits: [64] },
      { maskBits: [] },
      { maskValues: 4 },
      { grow: -1 },
      { grow: 255 },
    ])
      await expectRefusal(
        complete(row, { missing, ...wrong }),
        'INVALID_OPTION',
        new RegExp(Object.keys(wrong)[0]),
      );
  });
});

describe('grow', () => {
  for (const [shape, grow, window] of [
    [[20, 30, 2], 3],
    [[20, 30], 1.5],
    [[20, 30, 3], 4, { start: [5, 7, 1], shape: [9, 11, 2] }],
    // Its rows are longer than one read.
    [[5, 3, 200_000], 2],
  ]) {
    it(`takes what lies within ${grow} of a gap in ${shape.join(' × ')}`, async () => {
      const depth = shape[2] ?? 1;
      const tensor = withGaps({ data: new Float32Array(shape[0] * shape[1] * depth), shape }, 0.02);
      const { start, shape: box } = window ?? wholeWindow(shape);
      const gaps = await gapsOf(tensor, { grow }, window);
      for (let at = 0; at < gaps.length; at += 1 + Math.floor(gaps.length / 5003)) {
        const [row, column, slice = 0] = positionOf(at, box).map((it, axis) => it + start[axis]);
        let isNear = false;
        for (let pixel = 0; pixel < shape[0] * shape[1]; pixel++)
          isNear ||=
            Number.isNaN(tensor.data[pixel * depth + slice]) &&
            Math.hypot(Math.floor(pixel / shape[1]) - row, (pixel % shape[1]) - column) <= grow;
        expect(gaps[at], `${row}, ${column}, ${slice}`).to.equal(Number(isNear));
      }
    });
  }

  it('neither starts from what is left, nor takes it', async () => {
    const line = without(scene([1, 9]), ([, column]) => column === 0 || column === 6);
    expect(await gapsOf(line, { grow: 1, leave: [1, 0, 0, 0, 0, 0, 0, 1, 0] })).to.eql([
      0, 0, 0, 0, 0, 1, 1, 0, 0,
    ]);
  });
});

describe('pixels that were never observed', () => {
  const isLand = ([row, column]) => column < 3 || Math.hypot(row - 20, column - 20) < 4;
  const isCloud = ([row, column, date]) => date === 2 && Math.hypot(row - 8, column - 14) < 5;
  const sea = without(scene([32, 32, 6]), (position) => isLand(position) || isCloud(position));
  const kind = 'timeseries';

  it('are left, islands included', async () => {
    const { tensor, report } = await complete(sea, { kind, leave: 'unobserved' });
    expect(
      tensor.data.findIndex(
        (value, at) => Number.isNaN(value) !== isLand(positionOf(at, sea.shape)),
      ),
    ).to.equal(-1);
    expect(report.warnings).to.eql([]);
  });

  it('draw a warning where they are filled', async () => {
    for (const leave of [undefined, 'outside'])
      expect((await complete(sea, { kind, leave })).report.warnings.join()).to.include(
        '--leave unobserved',
      );
  });

  it('draw none where chance made them, or a mask of the plane names them', async () => {
    const truth = scene([32, 32, 6]);
    const sparse = withGaps(truth, 0.8);
    const { tensor, report } = await complete(sparse, { kind });
    expectCompleted(tensor, sparse);
    const missing = {
      data: Array.from({ length: 1024 }, (_, at) => at >= 340 && at < 345),
      shape: [32, 32],
    };
    expect(
      [...report.warnings, ...(await complete(truth, { kind, missing })).report.warnings].join(),
    ).to.not.include('every slice');
  });
});
