/** Measures the noise once for all the tiles, on crops from all over the scene. */
import { allocate, type Float } from '../../core/floats.js';
import { Pacer } from '../../core/pacing.js';
import { entryCount, type FloatArray, type Tensor } from '../../core/tensor.js';
import type { Source } from '../../core/window.js';
import type { Control, Known, Noise, Settings } from '../../models/problem.js';
import { bandAxisOf, SPECTRUM, viewOf } from '../../models/view.js';
import { cropAt } from './crops.js';

/** A crop's side: the wide one, unless there would then be too few crops. */
const SIDES = { wide: 64, narrow: 32, fewest: 8 };

/** Frames in a row, whose differences tell noise from texture. */
const RUN = 4;

/** A crop with less observed is passed over, and so many are tried for each one wanted. */
const LEAST_OBSERVED = 0.7;
const TRIES = 4;

/** The crops as the frames of one tensor: rows, columns, bands, frames. */
async function mosaicOf(
  marked: Source<FloatArray>,
  settings: Settings,
  float: Float,
  entries: number,
  signal?: AbortSignal,
): Promise<Tensor<FloatArray> | undefined> {
  const { shape } = marked;
  const { bands, frames } = viewOf(shape, settings.kind);
  const bandAxis = bands > 1 ? bandAxisOf(shape.length, settings.kind) : undefined;
  const runAxis =
    frames > 1 && bands < SPECTRUM
      ? shape.findLastIndex((_, axis) => axis !== bandAxis)
      : undefined;
  const run = runAxis === undefined ? 1 : Math.min(RUN, shape[runAxis]);
  const side = SIDES.wide ** 2 * bands * run * SIDES.fewest > entries ? SIDES.narrow : SIDES.wide;
  const crop = shape.map((length, axis) =>
    axis < 2 ? Math.min(length, side) : axis === bandAxis ? length : axis === runAxis ? run : 1,
  );
  const wanted = Math.max(1, Math.floor(entries / entryCount(crop)));
  const crops: FloatArray[] = [];
  for (let index = 0; index < TRIES * wanted && crops.length < wanted; index++) {
    const { data } = await marked.read(cropAt(index, shape, crop));
    let observed = 0;
    for (const value of data) observed += +!Number.isNaN(value);
    if (observed >= LEAST_OBSERVED * data.length) crops.push(data);
  }
  if (crops.length === 0) return undefined;
  const length = crops.length * run;
  const data = allocate(float, crops.length * entryCount(crop));
  const [bandStep, frameStep] = bandAxis === 3 ? [1, bands] : [run, 1];
  await new Pacer(signal).map(crops.length, (index) => {
    for (let fibre = 0; fibre < crop[0] * crop[1] * bands; fibre++) {
      const first = (fibre - (fibre % bands)) * run + (fibre % bands) * bandStep;
      for (let frame = 0; frame < run; frame++)
        data[fibre * length + index * run + frame] = crops[index][first + frame * frameStep];
    }
  });
  return { data, shape: [crop[0], crop[1], bands, length] };
}

/** From about so many `entries`. Undefined where the gaps leave no crop whole enough. */
export async function measureSceneNoise(
  marked: Source<FloatArray>,
  { settings, float, bounds }: Known & { settings: Settings; float: Float },
  entries: number,
  control: Control,
): Promise<Noise | undefined> {
  const tensor = await mosaicOf(marked, settings, float, entries, control.signal);
  if (!tensor) return undefined;
  const { task, model, precision, schedule, noise } = settings;
  const measuring: Settings = {
    task,
    model,
    precision,
    schedule,
    noise,
    kind: 'video',
    directions: [0, 1],
    remove: [],
  };
  const { runModel } = await import('../../models/run.js');
  return (await runModel({ tensor, bounds }, measuring, control)).noise;
}
