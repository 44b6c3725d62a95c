/** Recovers an array from Python as the command would recover it from a file, but in memory. */
import { checkChoice, checkOptionNames } from '../core/checks.js';
import { expected, TctvError } from '../core/errors.js';
import { discard } from '../core/session.js';
import { tensorSource } from '../core/source.js';
import { sortingOrder } from '../core/statistics.js';
import { checkTensor, entryCount, formatShape } from '../core/tensor.js';
import type { FloatArray, NumericArray, Tensor } from '../core/tensor.js';
import { wholeWindow, type Source } from '../core/window.js';
import { Encoder, isCoded, type Coding } from '../formats/common/values.js';
import type { Metadata, Output } from '../formats/index.js';
import { bytesOf, dtypeOf, DTYPES, floatFor, NUMBER_TYPES } from '../formats/storage/numbers.js';
import type { Dtype } from '../formats/storage/numbers.js';
import { openInputs } from '../jobs/inputs.js';
import type { FileOptions } from '../jobs/options.js';
import { Rounding } from '../jobs/rounding.js';
import { transposed } from '../jobs/transposed.js';
import type { Task } from '../models/problem.js';
import { recoverRequest } from '../recovery/in-memory.js';
import type { Report } from '../recovery/report.js';
import { OPTION_NAMES } from '../recovery/request/options.js';
import { openArray, type Labels } from './opening.js';
import { MASKS, tensorOf } from './options.js';
import { Packed } from './wire.js';

export interface Given {
  /** A masked array comes as floating point, with NaN under its mask. */
  data: Packed;
  /** The type that the user has. */
  dtype: Dtype;
  labels?: Labels;
  isMasked: boolean;
  /** Whether to send the outliers or the uncertainty too. */
  wantsLayers: boolean;
}

interface Answer {
  data: Packed;
  /** For a masked array of integers: the gaps that stay. */
  gaps?: Packed;
  outliers?: Packed;
  uncertainty?: Packed;
  /** Axis i of these is axis `order[i]` of the given array, which may have others of length 1. */
  order: number[];
  report: Report;
}

/** What messages call it, in the place of a path. */
const NAME = 'the array';

/** A mask with all the given array's axes, or a flat one, is turned as that is. One with k covers our first k. */
function turnMask(
  { data, shape }: Tensor<NumericArray>,
  given: readonly number[],
  order: readonly number[],
): Source {
  const own = shape.length === 1 && data.length === entryCount(given) ? given : shape;
  const isFull = own.length === given.length;
  if (isFull && own.some((length, axis) => length !== 1 && length !== given[axis])) {
    throw new TctvError(
      'SHAPE_MISMATCH',
      `The mask is ${formatShape(own)} but the data is ${formatShape(given)}. Give a mask of the data's shape, or of its rows and columns.`,
    );
  }
  const kept = isFull ? own.filter((_, axis) => order.includes(axis)) : own;
  const places = kept.map((_, axis) => order[axis] ?? axis);
  return transposed(tensorSource({ data, shape: kept }), sortingOrder(sortingOrder(places)));
}

function isTensor(mask: unknown): mask is Tensor<NumericArray> {
  return typeof mask === 'object' && mask !== null && 'data' in mask;
}

function packed({ data, shape }: Tensor<NumericArray>): Packed {
  return new Packed(dtypeOf(data), shape, bytesOf(data));
}

async function encode(tensor: Tensor<FloatArray>, encoder: Encoder, dtype: Dtype): Promise<Packed> {
  const bytes = new Uint8Array(tensor.data.length * NUMBER_TYPES[dtype].bytes);
  await encoder.encode(tensor.data, bytes);
  return new Packed(dtype, tensor.shape, bytes);
}

/** The result in the type that is asked for, or in floating point if nothing else can mark its gaps. */
async function store(
  tensor: Tensor<FloatArray>,
  dtype: Dtype,
  metadata: Metadata,
  { isMasked }: Given,
  { task, warnings }: Report,
): Promise<Pick<Answer, 'data' | 'gaps'>> {
  const coding: Coding = dtype === metadata.dtype && !isMasked ? metadata : { dtype };
  if (dtypeOf(tensor.data) === dtype && !isCoded(coding)) return { data: packed(tensor) };
  const encoder = new Encoder(coding);
  const data = await encode(tensor, encoder, dtype);
  if (encoder.lostGaps > 0 && !isMasked) {
    warnings.push(
      `The result has gaps, which ${dtype} cannot mark, so it is floating point with NaN. To keep the type, give nodata or a masked array.`,
    );
    return { data: packed(tensor) };
  }
  if (encoder.clamped > 0 && dtype !== metadata.dtype)
    warnings.push(`${encoder.clamped} values lie outside the range of ${dtype}, and were clamped.`);
  const output = { path: NAME, dtype, metadata } as Output;
  const rounding = task === 'denoise' ? Rounding.of(output, metadata.dtype) : undefined;
  rounding?.add(tensor.data);
  warnings.push(...(rounding?.warnings(output) ?? []));
  const flags = encoder.lostGaps > 0 ? new Uint8Array(tensor.data.length) : undefined;
  for (let i = 0; flags && i < flags.length; i++) flags[i] = Number(Number.isNaN(tensor.data[i]));
  discard(tensor.data);
  return { data, gaps: flags && packed({ data: flags, shape: tensor.shape }) };
}

export async function recoverArray(
  task: Task,
  given: Given,
  options: Record<string, unknown>,
): Promise<Answer> {
  checkOptionNames(options, [...OPTION_NAMES, 'axes', 'dtype'], task);
  const { uncertainty = false, axes, signal } = options as Partial<FileOptions>;
  if (typeof uncertainty !== 'boolean') throw expected('True or False', 'uncertainty', uncertainty);
  const dtype = checkChoice(options.dtype ?? given.dtype, DTYPES, 'dtype');
  const tensor = await tensorOf(given.data);
  checkTensor(tensor, NAME);

  const how = { fileOrder: axes !== undefined, signal };
  const file = await openArray(NAME, tensor, given.dtype, given.labels, how);
  const stored = file.metadata.dataset?.order ?? [...tensor.shape.keys()];
  const asked = { ...options, task, input: NAME, uncertainty: uncertainty ? NAME : undefined };
  for (const name of MASKS) {
    const mask = options[name];
    if (isTensor(mask)) Object.assign(asked, { [name]: turnMask(mask, tensor.shape, stored) });
  }
  await using inputs = await openInputs(asked as FileOptions, '.', { opened: file });
  const { original, request, order } = inputs;
  const ours = await original.read(wholeWindow(original.shape));
  const { tensor: result, report, ...layers } = await recoverRequest(ours, request);
  if (ours.data.buffer !== tensor.data.buffer) discard(ours.data);
  report.warnings.unshift(...inputs.files.flatMap(({ warnings }) => warnings));

  const answer: Answer = {
    ...(await store(result, dtype, file.metadata, given, report)),
    order: order.toOurs.map((axis) => stored[axis]),
    report,
  };
  const float = floatFor(given.dtype);
  for (const name of ['outliers', 'uncertainty'] as const) {
    const layer = layers[name];
    if (!layer) continue;
    if (given.wantsLayers) answer[name] = await encode(layer, new Encoder({ dtype: float }), float);
    discard(layer.data);
  }
  return answer;
}
