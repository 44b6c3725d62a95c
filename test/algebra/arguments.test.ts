import { expect } from 'chai';
import {
  gradient,
  incoherence,
  tctvNorm,
  tidentity,
  tnn,
  tprod,
  trank,
  truncate,
  tsvd,
  tsvt,
  ttranspose,
  tvNorm,
} from '../../lib/algebra/index.js';
import { gaussian } from './problems.js';
import { expectRefusal, tensorOf } from './support.js';

const a = gaussian([3, 4, 2], 1);
const holding = (value) => tensorOf(a.shape, (at) => (at === 5 ? value : 1));
const skew = { data: Float64Array.of(1, 1, 0, 1), shape: [2, 2] };

const REFUSALS = {
  'inner sizes that differ': [() => tprod(a, a), 'SHAPE_MISMATCH', 'as in 4 × 4 × 2'],
  'trailing axes that differ': [
    () => tprod(a, gaussian([4, 3, 3], 1)),
    'SHAPE_MISMATCH',
    '4 × 3 × 3',
  ],
  'a matrix that is not orthogonal': [
    () => tsvd(a, { transform: [skew] }),
    'INVALID_OPTION',
    'not orthogonal',
  ],
  'a matrix of the wrong size': [
    () => tnn(gaussian([2, 2, 3], 1), { transform: [skew] }),
    'SHAPE_MISMATCH',
    '3 × 3',
  ],
  'an unknown transform': [() => ttranspose(a, { transform: 'fft' }), 'INVALID_OPTION', 'dft, dct'],
  'an axis out of range': [() => gradient(a, 3), 'INVALID_ARGUMENT', 'from 0 to 2'],
  'a direction out of range': [
    () => tctvNorm(a, { directions: [0, 3] }),
    'INVALID_OPTION',
    'from 0 to 2',
  ],
  'a repeated direction': [
    () => incoherence(a, { directions: [1, 1] }),
    'INVALID_OPTION',
    'distinct',
  ],
  'a fractional rank': [() => truncate(a, 1.5), 'INVALID_ARGUMENT', 'rank'],
  'a negative threshold': [() => tsvt(a, -1), 'INVALID_ARGUMENT', 'tau'],
  'a missing threshold': [() => tsvt(a, { transform: 'dct' }), 'INVALID_ARGUMENT', 'tau'],
  'a negative tolerance': [() => trank(a, { tolerance: -1 }), 'INVALID_OPTION', 'tolerance'],
  'a flag that is no boolean': [
    () => tvNorm(a, { isotropic: 'yes' }),
    'INVALID_OPTION',
    'isotropic',
  ],
  'a misspelt option': [() => tsvd(a, { skiny: true }), 'UNKNOWN_OPTION', '"skinny"'],
  'a signal that is none': [() => tnn(a, { signal: {} }), 'INVALID_OPTION', 'AbortSignal'],
  'a plain array': [() => tnn({ data: [1], shape: [1, 1] }), 'INVALID_TENSOR', 'typed array'],
  'an empty identity': [() => tidentity(0, [2]), 'INVALID_ARGUMENT', 'at least 1'],
  'a number for a shape': [() => tidentity(2, 3), 'INVALID_ARGUMENT', 'trailingShape'],
  'an identity beyond memory': [() => tidentity(1e7, [2]), 'OUT_OF_MEMORY', 'no room'],
  NaN: [() => tsvd(holding(NaN)), 'NOT_FINITE', 'missing entries'],
  infinity: [() => tvNorm(holding(-Infinity)), 'NOT_FINITE', 'infinite'],
};

describe("the algebra's arguments", () => {
  for (const [what, [call, code, words]] of Object.entries(REFUSALS)) {
    it(`may not hold ${what}`, () => expectRefusal(call(), code, words));
  }

  it('may be of any number type, and are left as they were', async () => {
    const doubles = tensorOf([3, 4, 2], (at) => (at * at) % 11);
    const wanted = await tsvt(doubles, 2);
    for (const data of [
      Buffer.from([...doubles.data]),
      Float32Array.from(doubles.data),
      BigInt64Array.from(doubles.data, BigInt),
    ]) {
      expect(await tsvt({ data, shape: doubles.shape }, 2)).to.deep.equal(wanted);
      expect(Float64Array.from(data, Number)).to.deep.equal(doubles.data);
    }
  });

  it("end in the signal's reason after an abort", async () => {
    const controller = new AbortController();
    const call = tsvd(gaussian([60, 60, 8], 1), { signal: controller.signal });
    setImmediate(() => controller.abort('enough'));
    expect(await call.catch((reason) => reason)).to.equal('enough');
  });

  it('may not be transferred during the call', async () => {
    const tensor = gaussian([4, 4, 2], 1);
    const call = tnn(tensor);
    structuredClone(tensor.data, { transfer: [tensor.data.buffer] });
    await expectRefusal(call, 'INPUT_CHANGED', 'transferred');
  });
});
