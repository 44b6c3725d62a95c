// Prints the growth in resident bytes over the second half of many calls of varying shapes.
import { complete, denoise } from '../../../lib/recovery/index.js';
import { MODELS } from '../../../lib/recovery/request/options.js';
import { randomFrom } from '../support.js';

const calls = Number(process.argv[2]);
const random = randomFrom(1);

/** The least of several readings, since the compiler holds megabytes now and then. */
async function residentAfter(begin, end) {
  let least = Infinity;
  for (let call = begin; call < end; call++) {
    const shape = [2 + (call % 23), 2 + (call % 19), 1 + (call % 5)];
    const data = new Float32Array(shape[0] * shape[1] * shape[2]).map(random).fill(NaN, 0, 1);
    const options = { model: MODELS[(call >> 1) % 4], maxIterations: 2 };
    await (call % 2 ? complete : denoise)({ data, shape }, options);
    if (end - call > 200 || (end - call) % 20 !== 1) continue;
    globalThis.gc();
    least = Math.min(least, process.memoryUsage.rss());
  }
  return least;
}

const warm = await residentAfter(0, calls / 2);
console.log((await residentAfter(calls / 2, calls)) - warm);
