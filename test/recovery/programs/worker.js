// Completes the tensor that it is given. Posts "solving" once under way, and then the result.
import { parentPort, workerData } from 'node:worker_threads';
import { register } from 'tsx/esm/api';

register();
const { complete } = await import('../../../lib/recovery/index.js');
const { input, options } = workerData;
const onProgress = ({ iteration }) => iteration === 1 && parentPort.postMessage('solving');
parentPort.postMessage((await complete(input, { ...options, onProgress })).tensor);
