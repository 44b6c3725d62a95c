export { createTensor, stageTensor } from './create.js';
export type {
  OpenOptions,
  Output,
  OutputRequest,
  TensorFile,
  TensorWriter,
} from './common/format.js';
export { openMask } from './mask.js';
export {
  CHANNEL_AXIS,
  DTYPES,
  type Dtype,
  type FormatName,
  type Metadata,
} from './common/metadata.js';
export { openTensor } from './open.js';
export { checkOutput } from './output.js';
export { together } from './together.js';
export type { NumberArray } from './storage/numbers.js';
export { surveyValues, type Survey } from './common/values.js';
export { readTensor, writeTensor, type ReadOptions, type WriteOptions } from './whole.js';
