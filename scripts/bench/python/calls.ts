/** What a call from Python costs beyond the same call in Node. */
import { execFileSync } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { median } from '../../../lib/core/statistics.js';
import { entryCount, type Tensor } from '../../../lib/core/tensor.js';
import { complete, writeTensor } from '../../../lib/index.js';
import { pythonWithWheel } from '../../packaging/installed.js';
import { table } from '../../pages/page.js';

const SCRIPT = fileURLToPath(new URL('calls.py', import.meta.url));

const SIZES = [
  { name: 'a call on 64 × 64 × 3', shape: [64, 64, 3], runs: 51 },
  { name: '100 MB there and back', shape: [1250, 1250, 16], runs: 7 },
];

/** With one small hole, so that the recovery's own time, and its spread, are small. */
function scene(shape: number[]): Tensor<Float32Array> {
  const [, columns, bands] = shape;
  const data = Float32Array.from(
    { length: entryCount(shape) },
    (_, i) => Math.sin(i / bands / columns / 20) + Math.cos(((i / bands) % columns) / 20),
  );
  const hole = (30 * columns + 30) * bands;
  return { data: data.fill(NaN, hole, hole + 5 * bands), shape };
}

/** As calls.py does. */
async function inNode(tensor: Tensor<Float32Array>, runs: number): Promise<number> {
  const extras = [];
  while (extras.length <= runs) {
    const began = performance.now();
    const { report } = await complete(tensor, { effort: 'fast' });
    extras.push(performance.now() - began - 1000 * report.seconds);
  }
  return median(extras.slice(1));
}

export async function pythonCalls(): Promise<string> {
  const python = await pythonWithWheel();
  const folder = await mkdtemp(join(tmpdir(), 'tctv-bench-'));
  const rows: [string, number][] = [];
  try {
    for (const { name, shape, runs } of SIZES) {
      const [tensor, path] = [scene(shape), join(folder, `${shape.join('-')}.npy`)];
      await writeTensor(path, tensor);
      const printed = execFileSync(python, ['-W', 'ignore', SCRIPT, path, String(runs)]);
      const [first, usual] = printed.toString().split(' ').map(Number);
      if (rows.length === 0) rows.push(['the first call, which starts Node', first]);
      rows.push([name, usual - (await inNode(tensor, runs))]);
    }
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
  const cells = rows.map(([name, extra]) => [name, `${extra.toFixed(extra < 10 ? 1 : 0)} ms`]);
  return table(['from Python', 'beyond the same in Node'], cells);
}
