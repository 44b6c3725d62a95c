/** No call can crash the process. Under the sanitizers, none can reach outside a buffer either. */
import { expect } from 'chai';
import { discard } from '../../lib/core/session.js';
import { arraysOf, exampleOf, fieldsOf, KERNELS } from './examples.js';
import { inSession } from './support.js';

const SHAPE = [9, 12, 3];
const EXTREME = [NaN, Infinity, -1, 0, 0.5, 2 ** 31, 1e300];

/** Fields that may be left out, so that a value of another type reads as absent. */
const OPTIONAL = {
  fit: ['data', 'entryWeights', 'knees'],
  decompose: ['u'],
  quantiles: ['inliers'],
  components: ['precision'],
  groups: ['variances'],
  wiener: ['variances'],
  reinject: ['variances'],
  giveBack: ['places'],
  surroundings: ['moves'],
  blend: ['moves'],
  remainder: ['offsets'],
  store: ['outlying', 'outliers'],
  entrywise: ['amount'],
};

function withField([owner, name], value, work) {
  const sound = owner[name];
  owner[name] = value;
  try {
    return work();
  } finally {
    owner[name] = sound;
  }
}

/** An extreme number may give nonsense or a refusal, but the run must end. */
async function expectSurvived(run) {
  try {
    await run();
  } catch (error) {
    expect(error.code, error.message).to.be.oneOf(['INTERNAL', 'NUMERICAL_FAILURE']);
  }
}

function wrongArrays(session, other, array) {
  const Other = array instanceof Float32Array ? Float64Array : Float32Array;
  const ours = (Type, length) => new Type(session.doubles(length).buffer, 0, length);
  const detached = ours(array.constructor, array.length);
  discard(detached);
  return {
    short: array.subarray(1),
    long: ours(array.constructor, array.length + 1),
    'of the other precision': ours(Other, array.length),
    'of integers': ours(Int32Array, array.length),
    ordinary: array.slice(),
    foreign: new array.constructor(other.doubles(array.length).buffer, 0, array.length),
    detached,
  };
}

for (const kernel of KERNELS) {
  describe(`the guards of ${kernel}`, () => {
    it('refuse wrong types, shapes and buffers', () =>
      inSession({}, (session) =>
        inSession({}, async (other) => {
          const { call } = exampleOf(kernel, session, SHAPE);
          const expectRefused = (field, value, what) =>
            withField(field, value, () =>
              expect(() => session.bind([call]), `${field[1]}: ${what}`).to.throw(/refused/),
            );
          for (const field of fieldsOf(call)) {
            const sound = field[0][field[1]];
            expectRefused(field, null, 'null');
            if (typeof sound !== 'boolean' && !OPTIONAL[kernel]?.includes(field[1])) {
              expectRefused(field, undefined, 'absent');
              expectRefused(field, 'word', 'a word');
            }
            if (!ArrayBuffer.isView(sound)) continue;
            for (const [what, array] of Object.entries(wrongArrays(session, other, sound))) {
              // A chunk may have either, which any outliers must then share.
              const isFree = field[1] === 'chunk' && !call.outliers && what.endsWith('precision');
              if (!isFree) expectRefused(field, array, what);
            }
          }
          const huge = [2 ** 29, 2 ** 29, 2 ** 29];
          for (const shape of [[], [324], [9, -12, -3], [9, 24, 1.5], [9, 12, NaN], huge]) {
            expectRefused([call, 'shape'], shape, shape);
          }
          session.bind([call]);
        }),
      ));

    it('survive wild numbers in arguments, parameters and data', () =>
      inSession({}, async (session) => {
        const { call } = exampleOf(kernel, session, SHAPE);
        const arrays = arraysOf(call);
        const saved = arrays.map((array) => array.slice());
        const restore = () => arrays.forEach((array, i) => array.set(saved[i]));
        const run = session.bind([call]);
        for (const wild of EXTREME) {
          for (const field of fieldsOf(call)) {
            const sound = field[0][field[1]];
            restore();
            if (ArrayBuffer.isView(sound)) {
              sound.fill(wild);
              await expectSurvived(run);
            } else if (typeof sound === 'number' || typeof sound[0] === 'number') {
              const value = Array.isArray(sound) ? sound.with(-1, wild) : wild;
              await expectSurvived(() => withField(field, value, () => session.run([call])));
            }
          }
        }
        restore();
        await run();
      }));
  });
}
