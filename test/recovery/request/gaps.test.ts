import { expect } from 'chai';
import { CHUNK } from '../../../lib/core/async/pacing.js';
import { tensorSource } from '../../../lib/core/source.js';
import { entryCount } from '../../../lib/core/tensor.js';
import { positionOf, wholeWindow } from '../../../lib/core/window.js';
import { complete, denoise } from '../../../lib/recovery/index.js';
import { Arrangement } from '../../../lib/recovery/request/arrangement.js';
import { checkGapRules } from '../../../lib/recovery/request/gaps.js';
import { markedPieces, markedSource, READ_ENTRIES } from '../../../lib/recovery/request/marking.js';
import { expectRefusal, expectSameBytes, mapped, scene, withGaps, without } from '../support.js';

const SHAPE = [6, 5, 3];
const truth = scene(SHAPE);

async function mark(tensor, options, window = wholeWindow(tensor.shape)) {
  return markedSource(
    tensorSource(tensor),
    checkGapRules(options, new Arrangement(tensor.shape)),
  ).read(window);
}

function flagsOf(shape, isSet) {
  return Array.from({ length: entryCount(shape) }, (_, i) => isSet(positionOf(i, shape)));
}

const gapsOf = ({ data }) => Array.from(data, Number.isNaN);

describe('masks', () => {
  const isHole = ([row, column]) => (row + 2 * column) % 4 === 0;
  const full = flagsOf(SHAPE, isHole);
  const plane = Uint8Array.from(flagsOf([6, 5], isHole));
  const forms = {
    booleans: { missing: full },
    'plain numbers': { observed: full.map((hole) => Number(!hole)) },
    '0 and 1': { missing: Uint8Array.from(full) },
    '0 and 255 in a Buffer': { observed: Buffer.from(full.map((hole) => (hole ? 0 : 255))) },
    'big integers': { missing: BigInt64Array.from(full, BigInt) },
    'NaN among observed': { observed: Float32Array.from(full, (hole) => (hole ? NaN : -0.5)) },
    'NaN among missing': { missing: Float32Array.from(full, (hole) => (hole ? NaN : 0)) },
    'a tensor of booleans': { missing: { data: full, shape: SHAPE } },
    'the leading axes': { missing: { data: plane, shape: [6, 5] } },
    'an axis of length 1': { missing: { data: plane, shape: [6, 5, 1] } },
    'a spare axis of length 1': { missing: { data: plane, shape: [6, 5, 1, 1] } },
    'a source': { missing: tensorSource({ data: plane, shape: [6, 5] }) },
  };
  for (const [name, options] of Object.entries(forms)) {
    it(`may be ${name}`, async () => {
      expectSameBytes(await mark(truth, options), without(truth, isHole));
    });
  }

  it('repeat along leading axes of length 1', async () => {
    const isDead = ([, column, band]) => column === band;
    const missing = { data: flagsOf([1, 5, 3], isDead), shape: [1, 5, 3] };
    expect(gapsOf(await mark(truth, { missing }))).to.deep.equal(flagsOf(SHAPE, isDead));
  });

  it('line up with any window of large data', async () => {
    const shape = [300, 310, 9];
    const isDead = ([row, , band]) => (row * 7 + band) % 5 === 0;
    const missing = { data: Uint8Array.from(flagsOf([300, 1, 9], isDead)), shape: [300, 1, 9] };
    const window = { start: [3, 5, 1], shape: [290, 300, 7] };
    const data = new Int8Array(entryCount(shape));
    const marked = await mark({ data, shape }, { missing }, window);
    const isWrong = (value, i) =>
      Number.isNaN(value) !== isDead([3 + Math.floor(i / 2100), 0, 1 + (i % 7)]);
    expect(marked.data.findIndex(isWrong)).to.equal(-1);
  });

  it('add to NaN and nodata', async () => {
    const tensor = { data: Float64Array.of(NaN, -9999, 3, 0), shape: [2, 2] };
    const marked = await mark(tensor, { observed: [1, 1, 0, 1], nodata: -9999 });
    expect([...marked.data]).to.deep.equal([NaN, NaN, NaN, 0]);
  });

  it('are refused when they do not fit', async () => {
    const turned = { data: plane, shape: [5, 6] };
    await expectRefusal(mark(truth, { missing: turned }), 'SHAPE_MISMATCH', /5 × 6 but.*6 × 5 × 3/);
    await expectRefusal(mark(truth, { missing: plane }), 'SHAPE_MISMATCH', /leading axes/);
    await expectRefusal(mark(truth, { missing: full, observed: full }), 'INVALID_OPTION');
    await expectRefusal(mark(truth, { missing: full.map(String) }), 'INVALID_OPTION', /\[0\]/);
  });
});

describe('values', () => {
  it('match nodata as float32 rounds it', async () => {
    for (const nodata of [-9999.9, -3.4028235e38, Infinity]) {
      const marked = await mark({ data: Float32Array.of(nodata, 1), shape: [1, 2] }, { nodata });
      expect(marked.data).to.deep.equal(Float32Array.of(NaN, 1));
    }
  });

  it('do not match a nodata that their type cannot hold', async () => {
    const marked = await mark({ data: Uint8Array.of(255, 0), shape: [1, 2] }, { nodata: -1 });
    expect(marked.data).to.deep.equal(Float64Array.of(255, 0));
  });

  it('may be big integers', async () => {
    const marked = await mark({ data: BigInt64Array.of(-5n, 7n), shape: [1, 2] }, { nodata: 7 });
    expect(marked.data).to.deep.equal(Float64Array.of(-5, NaN));
  });

  it('may not be infinite, and the error says where', async () => {
    const tensor = mapped(truth, (value, i) => (i === 20 ? -Infinity : value));
    await expectRefusal(denoise(tensor), 'NOT_FINITE', /\[1, 1, 2\] is -Infinity/);
  });

  it('are read a piece to a turn of the event loop, however they are shaped', async () => {
    for (const shape of [
      [1, 5 * CHUNK],
      [5 * CHUNK, 1],
      [2, 2, 2 * CHUNK],
    ]) {
      const source = tensorSource({ data: new Uint8Array(entryCount(shape)), shape });
      let turned = true;
      let total = 0;
      for await (const { marked } of markedPieces(source, {}, wholeWindow(shape))) {
        expect(turned).to.equal(true);
        expect(marked.length).to.be.at.most(READ_ENTRIES);
        total += marked.length;
        turned = false;
        setImmediate(() => (turned = true));
      }
      expect(total).to.equal(entryCount(shape));
    }
  });
});

describe('the survey', () => {
  const picture = scene([16, 14, 3]);
  const gappy = withGaps(picture);
  const gaps = gapsOf(gappy);
  const zeroed = mapped(gappy, (value) => value || 0);
  const warningsOf = async (tensor, options = {}) =>
    (await complete(tensor, { model: 'tctv', ...options })).report.warnings.join();

  it('refuses data with nothing observed or nothing missing', async () => {
    await expectRefusal(denoise(mapped(picture, () => NaN)), 'NOTHING_OBSERVED');
    await expectRefusal(complete(picture), 'NOTHING_MISSING', /denoise/);
    await expectRefusal(complete(picture, { nodata: -1 }), 'NOTHING_MISSING', /nodata value -1/);
  });

  it('notices an inverted mask', async () => {
    expect(await warningsOf(zeroed, { observed: gaps })).to.match(/inverted.*--missing/);
    await expectRefusal(complete(gappy, { observed: gaps }), 'NOTHING_OBSERVED', /inverted/);
  });

  it('trusts a mask that is the right way round', async () => {
    expect(await warningsOf(zeroed, { missing: gaps })).not.to.include('inverted');
    expect(await warningsOf(picture, { missing: gaps })).not.to.include('inverted');
  });

  it('notices a whole slice or row that the model cannot reach', async () => {
    const noGreen = without(picture, ([, , channel]) => channel === 1);
    expect(await warningsOf(noGreen)).to.match(/whole slice along axis 2.*index 1.*directions/);
    expect(await warningsOf(noGreen, { directions: [0, 1, 2] })).not.to.include('whole');
    const noRow = without(picture, ([row]) => row === 9);
    expect(await warningsOf(noRow, { model: 'tnn' })).to.match(/whole row.*index 9/);
    expect(await warningsOf(noRow)).not.to.include('whole');
  });

  it('notices an alpha channel, but not a fourth band', async () => {
    const bands = scene([16, 14, 4]);
    const opaque = mapped(bands, (value, i) => (i % 4 === 3 ? 1 : value));
    expect(await warningsOf(withGaps(opaque))).to.include('alpha');
    expect(await warningsOf(withGaps(bands))).not.to.include('alpha');
  });
});
