import { expect } from 'chai';
import { wholeWindow } from '../../lib/core/window.js';
import { openMask, readTensor, writeTensor } from '../../lib/formats/index.js';
import { recoverFile } from '../../lib/index.js';
import { expectRefusal, expectSame, useFolder } from './helpers.js';

/** Rows that start at `origin` and go on by `step`. */
const diagonal = (step, origin) => [
  [step, 0, 0, origin],
  [0, 1, 0, 0],
  [0, 0, 1, 0],
  [0, 0, 0, 1],
];
const placed = (step, origin) => ({
  tiff: {
    tags: { ModelTransformation: [30, 0, 0, 0, 0, step, 0, origin, 0, 0, 0, 0, 0, 0, 0, 1] },
  },
});

describe('openMask', () => {
  const file = useFolder();
  async function saveAndRead(name, data, shape, dataShape, metadata = {}, options = {}) {
    await writeTensor(file(name), { data: Uint8Array.from(data), shape, metadata });
    const mask = await openMask(file(name), dataShape, options);
    return mask.read(wholeWindow(mask.shape)).finally(() => mask.close());
  }
  const plane = { data: [0, 255], shape: [1, 2] };

  it('takes a black-and-white picture as a plane, however it was saved', async () => {
    expectSame(await saveAndRead('a.png', [0, 0, 0, 255, 255, 255], [1, 2, 3], [1, 2, 80]), plane);
    expectSame(
      await saveAndRead('a.png', [0, 0, 0, 255, 255, 255, 255, 255], [1, 2, 4], [1, 2, 4]),
      plane,
    );
    expectSame(await saveAndRead('a.png', [0, 255, 255, 255], [1, 2, 2], [1, 2]), plane);
  });

  it('takes paint of any one colour, with soft edges, for every channel', async () => {
    const read = (data, options) =>
      saveAndRead('a.png', data, [1, 3, data.length / 3], [1, 3, 3], {}, options);
    const strokes = { data: [0, 255, 255], shape: [1, 3] };
    expectSame(await read([0, 0, 0, 255, 128, 0, 100, 50, 0]), strokes);
    expectSame(await read([0, 0, 0, 0, 0, 0, 255, 255, 0, 0, 255, 90]), strokes);
    const onWhite = [255, 255, 255, 255, 0, 0, 255, 200, 200];
    expectSame(await read(onWhite), strokes);
    expectSame(await read(onWhite, { marksObserved: true }), { ...strokes, data: [255, 0, 0] });
  });

  it('takes the strokes of a layer that still holds the photograph where it is transparent', async () => {
    const layer = [20, 90, 200, 0, 255, 0, 0, 255, 70, 220, 10, 0];
    expectSame(await saveAndRead('a.png', layer, [1, 3, 4], [1, 3, 3]), {
      data: [0, 255, 0],
      shape: [1, 3],
    });
  });

  it('warns of strokes in several colours, but not of scattered gaps', async () => {
    const warningsOf = async (...pixels) => {
      const warnings = [];
      const warn = (warning) => warnings.push(warning);
      const shape = [1, pixels.length, 3];
      await saveAndRead('a.png', pixels.flat(), shape, shape, {}, { warn });
      return warnings.join();
    };
    const [black, red, blue] = [
      [0, 0, 0],
      [255, 0, 0],
      [0, 0, 255],
    ];
    expect(await warningsOf(red, red, red, black, blue, blue, blue)).to.include('one colour');
    expect(await warningsOf(red, blue, red, black, blue, blue, red)).to.equal('');
  });

  for (const [name, own, reversed, elsewhere] of [
    [
      'a.nii',
      { affine: diagonal(1, 0) },
      { affine: diagonal(-1, 11) },
      { affine: diagonal(-1, 40) },
    ],
    ['a.tif', placed(-30, 0), placed(30, -360), placed(30, 900)],
  ] as const) {
    it(`turns the mask of ${name} that runs the other way, and warns of one that lies elsewhere`, async () => {
      const shape = [12, 10, 2];
      const rows = (first) =>
        Uint8Array.from({ length: 240 }, (_, at) => Number(Math.floor(at / 20) === first));
      const data = Float32Array.from(rows(1), (flag) => (flag ? 999 : 5));
      await writeTensor(file(name), { data, shape, metadata: own });
      const fill = async (metadata) => {
        await writeTensor(file(`mask-${name}`), { data: rows(10), shape, metadata });
        const paths = {
          input: file(name),
          missing: file(`mask-${name}`),
          output: file(`out-${name}`),
        };
        const { warnings } = await recoverFile({ task: 'complete', ...paths, force: true });
        return [
          Math.round(Math.max(...(await readTensor(paths.output)).data)),
          /different grids/.test(warnings.join()),
        ];
      };
      expect(await fill(reversed)).to.eql([5, false]);
      expect(await fill(elsewhere)).to.eql([999, true]);
    });
  }

  it('keeps channels that differ', async () => {
    const data = [0, 255, 0, 255, 255, 0, 0, 0];
    expectSame(await saveAndRead('a.png', data.slice(0, 6), [1, 2, 3], [1, 2, 3]), {
      data: data.slice(0, 6),
      shape: [1, 2, 3],
    });
    expectSame(await saveAndRead('a.png', data, [1, 2, 4], [1, 2, 4]), { data, shape: [1, 2, 4] });
  });

  it('ignores the ringing of JPEG', async () => {
    const marks = Array.from({ length: 256 }, (_, i) => Number(i % 7 === 0));
    const painted = marks.map((mark) => 255 * mark);
    expectSame(await saveAndRead('a.jpg', painted, [16, 16], [16, 16]), {
      data: marks,
      shape: [16, 16],
    });
  });

  it('spreads grey frames over the channels of a video', async () => {
    const data = [0, 255, 255, 0];
    expectSame(await saveAndRead('frames', data, [1, 2, 2], [1, 2, 3, 2]), {
      data,
      shape: [1, 2, 1, 2],
    });
  });

  it('reads a zero that is declared as no data as zero', async () => {
    const metadata = { nodata: 0, dtype: 'uint8' } as const;
    await writeTensor(file('a.tif'), { data: Float32Array.of(NaN, 255), shape: [1, 2], metadata });
    const mask = await openMask(file('a.tif'), [1, 2]);
    expectSame(await mask.read(wholeWindow(mask.shape)).finally(() => mask.close()), plane);
  });

  it('refuses marks that are only in the transparency', () =>
    expectRefusal(
      saveAndRead('a.png', [0, 0, 0, 255], [1, 2, 2], [1, 2]),
      'AMBIGUOUS_FILE',
      /Flatten/,
    ));
});
