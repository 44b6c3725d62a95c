/** The transform along the trailing axes, 𝔏 in the paper. */
import type { Kernel } from '../../binding.js';
import { expected, TctvError } from '../core/errors.js';
import { inChunks } from '../core/async/pacing.js';
import type { Session } from '../core/session.js';
import { checkTensor, entryCount, formatShape, sameShape, sliceCount } from '../core/tensor.js';
import type { FloatArray, NumericArray, Tensor } from '../core/tensor.js';

/** The DFT, the orthonormal DCT-II, or one orthogonal matrix for each trailing axis. */
export type TransformOption = 'dft' | 'dct' | readonly Tensor<NumericArray>[];

/** A checked transform. Plain JSON. */
export type Transform = 'dft' | 'dct' | readonly Tensor<readonly number[]>[];

/** Loose enough for a matrix that was stored in single precision. */
const ORTHOGONALITY = 1e-5;

/** Slices up to which one product beats FFTW, which serves double precision at any size. */
const PRODUCT_UP_TO = 256;

/** How far MᵀM moves a vector that has no pattern: a test of orthogonality in n² steps. */
async function skewOf(matrix: readonly number[], n: number): Promise<number> {
  const probe = Array.from({ length: n }, (_, i) => Math.sin(1 + i * i) + 2 * (-1) ** i);
  const image = new Float64Array(n);
  const back = new Float64Array(n);
  await inChunks(n * n, (begin, end) => {
    for (let at = begin; at < end; at++) image[Math.floor(at / n)] += matrix[at] * probe[at % n];
  });
  await inChunks(n * n, (begin, end) => {
    for (let at = begin; at < end; at++) back[at % n] += matrix[at] * image[Math.floor(at / n)];
  });
  return probe.reduce((most, value, i) => Math.max(most, Math.abs(back[i] - value)), 0);
}

async function checkMatrix(value: unknown, n: number, axis: number): Promise<Tensor<number[]>> {
  const name = `the transform of axis ${axis}`;
  checkTensor(value, name);
  if (!sameShape(value.shape, [n, n])) {
    throw new TctvError(
      'SHAPE_MISMATCH',
      `The matrix for ${name} is ${formatShape(value.shape)}, but that axis is ${n} long. Give a matrix of ${n} × ${n}.`,
    );
  }
  const data: number[] = [];
  await inChunks(n * n, (begin, end) => {
    for (let at = begin; at < end; at++) data.push(Number(value.data[at]));
  });
  if (!((await skewOf(data, n)) <= ORTHOGONALITY)) {
    throw new TctvError(
      'INVALID_OPTION',
      `The matrix for ${name} is not orthogonal. Give one with orthonormal rows, such as the Q of a QR factorisation.`,
    );
  }
  return { data, shape: [n, n] };
}

export async function checkTransform(
  value: unknown,
  trailingShape: readonly number[],
): Promise<Transform> {
  if (value === 'dft' || value === 'dct') return value;
  if (!Array.isArray(value) || value.length !== trailingShape.length) {
    const matrices = `a list of one orthogonal matrix for each of the ${trailingShape.length} trailing axes`;
    throw expected(`dft, dct or ${matrices}`, 'transform', value);
  }
  const matrices = [];
  for (const [i, n] of trailingShape.entries())
    matrices.push(await checkMatrix(value[i], n, i + 2));
  return matrices;
}

/** ℓ of equation 4: the DFT is not normalised, and the others are. */
export function scaleFactor(transform: Transform, shape: readonly number[]): number {
  return transform === 'dft' ? sliceCount(shape) : 1;
}

/** A slice's index along one trailing axis. */
export function frequencyOf(slice: number, shape: readonly number[], axis: number): number {
  return Math.floor(slice / entryCount(shape.slice(axis + 1))) % shape[axis];
}

/** The slice of the DFT whose frequency is the negative of this one's on every trailing axis. */
export function conjugateOf(slice: number, shape: readonly number[]): number {
  return shape
    .slice(2)
    .reduce((index, n, i) => index * n + ((n - frequencyOf(slice, shape, i + 2)) % n), 0);
}

export function cosineMatrix(n: number): Float64Array {
  return new Float64Array(n * n).map((_, at) => {
    const [k, i] = [Math.floor(at / n), at % n];
    return Math.sqrt((k === 0 ? 1 : 2) / n) * Math.cos((Math.PI * k * (2 * i + 1)) / (2 * n));
  });
}

function hartleyMatrix(shape: readonly number[]): Float64Array {
  const n = sliceCount(shape);
  const turns = new Float64Array(n * n);
  for (let axis = 2; axis < shape.length; axis++) {
    const index = Array.from({ length: n }, (_, slice) => frequencyOf(slice, shape, axis));
    for (let k = 0; k < n; k++) {
      for (let i = 0; i < n; i++) turns[k * n + i] += (index[k] * index[i]) / shape[axis];
    }
  }
  return turns.map((turn) => Math.sqrt(2 / n) * Math.sin(2 * Math.PI * (turn + 1 / 8)));
}

/**
 * A transform's unitary form, as kernels that work in place on a stack. The DFT is held as the real
 * Hartley transform, whose planes k and −k make one complex slice (native/kernels/conjugate.h).
 */
export interface Basis {
  paired: boolean;
  forward(x: FloatArray): Kernel[];
  inverse(x: FloatArray): Kernel[];
}

/** The basis of one matrix for each trailing axis. They may be rewritten between runs. */
export function matrixBasis(shape: readonly number[], matrices: readonly FloatArray[]): Basis {
  const rotate = (x: FloatArray, transposed: boolean): Kernel[] =>
    matrices.map((matrix, i) => ({ kernel: 'rotate', shape, x, axis: i + 2, matrix, transposed }));
  return { paired: false, forward: (x) => rotate(x, false), inverse: (x) => rotate(x, true) };
}

export function basisOf(session: Session, shape: readonly number[], transform: Transform): Basis {
  const upload = (values: ArrayLike<number>): FloatArray => {
    const matrix = session.floats(values.length);
    matrix.set(values);
    return matrix;
  };
  if (typeof transform !== 'string') {
    return matrixBasis(
      shape,
      transform.map(({ data }) => upload(data)),
    );
  }
  const slices = sliceCount(shape);
  if (slices === 1) return matrixBasis(shape, []);
  const paired = transform === 'dft';
  if (session.precision === 'single' && slices <= PRODUCT_UP_TO) {
    if (!paired) return matrixBasis(shape, shape.slice(2).map(cosineMatrix).map(upload));
    return { ...matrixBasis([shape[0], shape[1], slices], [upload(hartleyMatrix(shape))]), paired };
  }
  return {
    paired,
    forward: (x) => [{ kernel: 'fourier', shape, x, transform: paired ? 'hartley' : 'cosine' }],
    inverse: (x) => [
      { kernel: 'fourier', shape, x, transform: paired ? 'hartley' : 'inverse-cosine' },
    ],
  };
}
