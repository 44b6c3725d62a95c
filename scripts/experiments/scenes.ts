/** The three models on real scenes. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { entryCount, formatShape, type Kind, type Tensor } from '../../lib/core/tensor.js';
import { damage, ergas, fsim, psnr, ssim, type DamageOptions } from '../../lib/evaluation/index.js';
import { PATTERNS } from '../../lib/evaluation/patterns.js';
import type { Task } from '../../lib/recovery/index.js';
import { readScene, SHARED } from '../bench/cases.js';
import { percent, table } from '../pages/page.js';
import type { Experiment } from './experiment.js';
import { candidates, LABELS, MODELS, type Rival } from './models.js';
import { contactSheet } from './pictures.js';
import { PUBLISHED } from './published.js';
import { RECOVER } from './synthetic.js';

interface Scene {
  name: string;
  kind: Kind;
  truth: Tensor;
}

interface Trial {
  label: string;
  task: Task;
  harm: DamageOptions;
}

/** PSNR, SSIM, FSIM and ERGAS. */
type Scores = number[];

interface Scored {
  name: string;
  kind: Kind;
  shape: readonly number[];
  /** By the trial's label. */
  scores: Record<string, Record<Rival, Scores>>;
}

const KINDS: Record<string, Kind> = {
  astronaut: 'image',
  coffee: 'image',
  toy: 'hyperspectral',
  reno: 'hyperspectral',
  brain: 'volume',
  akiyo: 'video',
  dinosaur: 'lightfield',
};

/** Tighter than the default, for the lowest rates. */
const STOP = { tolerance: 1e-2, maxIterations: 500 };

/** The scene and the trials that the document shows. */
const SHOWN = { scene: 'astronaut', trials: ['2% kept', '10% kept', 'lines', 'text', 'S 40%'] };

function trialsOf(full: boolean): Trial[] {
  const rates = full ? [0.5, 1, 2, 3, 5, 10, 20, 30, 40, 50, 60, 80] : [0.5, 2, 10, 30];
  const noise = (impulse: number, gaussian: number): Trial => ({
    label: `S ${percent(impulse)}${gaussian > 0 ? ' + G' : ''}`,
    task: 'denoise',
    harm: { impulse, gaussian },
  });
  return [
    ...rates.map((rate): Trial => ({
      label: `${rate}% kept`,
      task: 'complete',
      harm: { keep: rate / 100 },
    })),
    ...PATTERNS.map((pattern): Trial => ({ label: pattern, task: 'complete', harm: { pattern } })),
    ...(full ? [0.1, 0.2, 0.3, 0.4] : [0.1, 0.4]).map((impulse) => noise(impulse, 0)),
    ...(full ? [0.1, 0.2] : [0.1]).map((impulse) => noise(impulse, 0.05)),
  ];
}

/** A hyperspectral video: a window that moves across the middle of a cube by a pixel a frame. */
function pan(
  { data, shape: [rows, columns, bands] }: Tensor,
  side: number,
  frames: number,
): Tensor {
  const shape = [side, side, bands, frames];
  const corner = ((rows - side) >> 1) * columns + ((columns - side - frames) >> 1);
  const panned = new Float64Array(entryCount(shape)).map((_, at) => {
    const [pixel, band] = [Math.floor(at / frames / bands), Math.floor(at / frames) % bands];
    const source = corner + Math.floor(pixel / side) * columns + (pixel % side) + (at % frames);
    return data[source * bands + band];
  });
  return { data: panned, shape };
}

async function readScenes(full: boolean): Promise<Scene[]> {
  const scenes: Scene[] = [];
  for (const [name, kind] of Object.entries(KINDS)) {
    scenes.push({ name, kind, truth: await readScene(name) });
  }
  const toy = await readScene('toy');
  const truth = full ? pan(toy, 96, 31) : pan(toy, 48, 8);
  return [...scenes, { name: 'toy, panned', kind: 'hyperspectral', truth }];
}

/** The model's best result by PSNR, clipped to [0, 1]. */
async function repair(model: Rival, task: Task, damaged: Tensor, scene: Scene): Promise<Tensor> {
  let best = { tensor: damaged, score: -Infinity };
  for (const options of candidates(model, task, damaged.shape)) {
    const { tensor } = await RECOVER[task](damaged, { kind: scene.kind, ...STOP, ...options });
    tensor.data.forEach((value, at) => (tensor.data[at] = Math.min(1, Math.max(0, value))));
    const score = await psnr(tensor, scene.truth, { peak: 1 });
    if (score > best.score) best = { tensor, score };
  }
  return best.tensor;
}

async function judge(result: Tensor, truth: Tensor): Promise<Scores> {
  return Promise.all([psnr, ssim, fsim, ergas].map((metric) => metric(result, truth, { peak: 1 })));
}

function tabulate(scenes: readonly Scored[], labels: readonly string[]): string {
  const rows = scenes.flatMap(({ name, kind, shape, scores }) => {
    const moving = kind === 'hyperspectral' && shape.length > 3;
    const published = PUBLISHED[moving ? 'hyperspectral video' : kind];
    return MODELS.map((model, i) => {
      const cells = labels.map((label) => {
        const [ours] = scores[label][model];
        const best = MODELS.every((other) => scores[label][other][0] <= ours) ? '**' : '';
        const theirs = published?.[model]?.[label];
        return `${best}${ours.toFixed(1)}${best}${theirs ? ` (${theirs.toFixed(1)})` : ''}`;
      });
      return [[name, formatShape(shape), ''][i], LABELS[model], ...cells];
    });
  });
  return table(['Scene', 'Model', ...labels], rows);
}

export const scenes: Experiment<Scored[]> = {
  name: 'scenes',

  async measure({ full, progress }, store) {
    if (!existsSync(join(SHARED, 'scenes'))) {
      console.error(`Skipping the scenes: ${SHARED} does not hold them. Set TCTV_CASES.`);
      return;
    }
    const [all, trials] = [await readScenes(full), trialsOf(full)];
    const scored: Scored[] = [];
    const sheet: Tensor[][] = [];
    for (const scene of all) {
      const { name, kind, truth } = scene;
      const scores: Scored['scores'] = {};
      for (const [i, { label, task, harm }] of trials.entries()) {
        progress(
          scored.length * trials.length + i,
          all.length * trials.length,
          `${name}, ${label}`,
        );
        const damaged = await damage(truth, { ...harm, peak: 1 });
        const pictures = [damaged];
        scores[label] = { tnn: [], 'tnn-tv': [], tctv: [] };
        for (const model of MODELS) {
          const result = await repair(model, task, damaged, scene);
          scores[label][model] = await judge(result, truth);
          pictures.push(result);
        }
        if (name === SHOWN.scene && SHOWN.trials.includes(label)) sheet.push(pictures);
      }
      scored.push({ name, kind, shape: truth.shape, scores });
    }
    await contactSheet('scenes.jpg', sheet, 176);
    await store.save(scored);
  },

  present(scored) {
    const labels = Object.keys(scored[0].scores);
    const noises = labels.filter((label) => label.startsWith('S '));
    const rates = labels.filter((label) => label.endsWith('kept'));
    return [
      '### Random gaps',
      tabulate(scored, rates),
      '### Structured masks and noise',
      tabulate(scored, [...PATTERNS, ...noises]),
      `From left to right: damaged, TNN, TNN+TV and t-CTV. From the top: ${SHOWN.trials.join(', ')}.`,
      '![The astronaut photograph, damaged and repaired by each model](paper/scenes.jpg)',
    ].join('\n\n');
  },
};
