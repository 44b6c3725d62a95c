import { wholeWindow } from '../../lib/core/window.js';
import { openMask, writeTensor } from '../../lib/formats/index.js';
import { expectRefusal, expectSame, useFolder } from './helpers.js';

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
