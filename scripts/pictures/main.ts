/** Redraws the manual's pictures, and renews the tutorial's output. */
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { entryCount, type Tensor } from '../../lib/core/tensor.js';
import { positionOf } from '../../lib/core/window.js';
import { uniform } from '../../lib/evaluation/random.js';
import { complete, readTensor, recoverFile, writeTensor } from '../../lib/index.js';
import { lightField } from '../lightfield.js';
import { colourPanel, cubePanel, photographPage, saveGrid } from './panels.js';
import { runTutorial } from './tutorial.js';

/** For each kind of damage: one view as it was given, as it comes back, and the truth. */
async function lightFieldPanels(): Promise<Buffer[]> {
  const shape = [200, 200, 3, 5, 5];
  const [drawRow, random] = [await lightField(shape, 3), uniform(1, 0)];
  const truth = Float32Array.from(
    Array.from({ length: shape[0] }, (_, row) => [...drawRow(row)]).flat(),
  );
  const viewOf = (data: Float32Array): Promise<Buffer> => colourPanel({ data, shape }, [7, 32, 57]);
  const panels: Buffer[] = [];
  for (const isKept of [
    (at: number) => random(at) < 0.1,
    (at: number) => [0, 4, 20, 24].includes(at % 25),
  ]) {
    const data = truth.map((value, at) => (isKept(at) ? value : NaN));
    const { tensor } = await complete({ data, shape }, { kind: 'lightfield' });
    panels.push(...(await Promise.all([data, tensor.data, truth].map(viewOf))));
  }
  return panels;
}

/** A year of drawn fields, each of which greens in its own season, under a cloud on most dates. */
function cloudySeries(): Tensor<Float32Array> {
  const shape = [160, 160, 24];
  const draw = (stream: number, count: number): number[][] => {
    const random = uniform(7, stream);
    return Array.from({ length: count }, (_, item) => [0, 1, 2].map((at) => random(3 * item + at)));
  };
  const [fields, clouds, noise] = [draw(0, 40), draw(1, shape[2]), uniform(7, 2)];
  const data = Float32Array.from({ length: entryCount(shape) }, (_, at) => {
    const [down, across, time] = positionOf(at, shape).map((index, axis) => index / shape[axis]);
    const distanceTo = ([y, x]: number[]): number => Math.hypot(down - y, across - x);
    const [y, x, size] = clouds[at % shape[2]];
    const ragged = 0.03 * (Math.sin(19 * down + 9 * x) + Math.sin(23 * across + 9 * y));
    if (distanceTo([0.3 + 0.4 * y, 0.3 + 0.4 * x]) + ragged < 0.5 * size - 0.12) return NaN;
    const [vigour, , peak] = fields.reduce((a, b) => (distanceTo(a) < distanceTo(b) ? a : b));
    const season = Math.exp(-(((time - 0.25 - 0.5 * peak) / 0.2) ** 2));
    const weather = 0.07 * Math.sin(997 * vigour * time + 50 * peak);
    return 0.2 + (0.4 + 0.3 * vigour) * season + weather + 0.025 * (noise(at) - 0.5);
  });
  return { data, shape };
}

async function photographSeries(folder: string): Promise<void> {
  const [input, output, uncertainty, report] = [
    'series.npy',
    'filled.npy',
    'error.npy',
    'series.html',
  ].map((name) => join(folder, name));
  await writeTensor(input, cloudySeries());
  await recoverFile({ task: 'complete', kind: 'timeseries', input, output, uncertainty, report });
  await photographPage('report.png', report);
}

const folder = await mkdtemp(join(tmpdir(), 'tctv-pictures-'));
try {
  await runTutorial(folder);
  await photographPage('tutorial-report.png', join(folder, 'report.html'));
  await photographSeries(folder);
  const cube = await Promise.all(
    ['tctv-demo/cube.hdr', 'clean.hdr', 'tctv-demo/cube-truth.hdr'].map(async (name) =>
      cubePanel(await readTensor(join(folder, name))),
    ),
  );
  const photograph = await Promise.all(
    ['damaged', 'repaired'].map((name) =>
      readFile(join(folder, `tctv-demo/astronaut-scratches-${name}.png`)),
    ),
  );
  const views = await lightFieldPanels();
  await saveGrid('tutorial-cube.png', cube, 3, 288);
  await saveGrid('lightfield.png', views, 3);
  await saveGrid(
    'before-after.png',
    [0, 1].flatMap((row) => [cube[row], views[row], photograph[row]]),
    3,
    256,
  );
} finally {
  await rm(folder, { recursive: true });
}
