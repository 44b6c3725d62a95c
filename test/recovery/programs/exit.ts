// Exits with status 7 while kernels are running, or else falls idle after one call.
import { complete } from '../../../lib/recovery/index.js';
import { scene, withGaps } from '../support.js';

const input = withGaps(scene([40, 40, 8]));
if (process.argv[2] === 'mid-solve') {
  const onProgress = () => setImmediate(() => process.exit(7));
  await complete(input, { model: 'tctv', tolerance: 1e-300, maxIterations: 1e6, onProgress });
}
console.log((await complete(input)).report.status);
