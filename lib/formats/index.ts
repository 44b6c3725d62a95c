/** What the layers above use of the formats. */
export { companionMetadata } from './carry/extras.js';
export { createTensor, stageTensor } from './create.js';
export type { Output, OutputRequest, TensorFile, TensorWriter } from './common/format.js';
export { openMask, type MaskOptions } from './mask.js';
export { alphaChannelOf, CHANNEL_AXIS, type FormatName, type Metadata } from './common/metadata.js';
export { DTYPES, type Dtype, type NumberArray } from './storage/numbers.js';
export { openTensor } from './open.js';
export { checkOutput } from './output.js';
export type { OpenOptions } from './storage/input.js';
export { together } from './together.js';
export { surveyValues, type Survey } from './common/values.js';
export { readTensor, writeTensor, type ReadOptions, type WriteOptions } from './whole.js';
