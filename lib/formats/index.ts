export { createTensor } from './create.js';
export type { OpenOptions, Output, OutputRequest, TensorFile, TensorWriter } from './format.js';
export { openMask } from './mask.js';
export { DTYPES, type Dtype, type FormatName, type Metadata } from './metadata.js';
export { openTensor } from './open.js';
export { checkOutput } from './output.js';
export type { NumberArray } from './storage/numbers.js';
export { surveyValues, type Survey } from './values.js';
export { readTensor, writeTensor, type ReadOptions, type WriteOptions } from './whole.js';
