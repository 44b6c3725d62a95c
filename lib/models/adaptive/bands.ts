/** Bands of very different scales are brought to one, or the strong would drown the faint. */
import { frequencyOf } from '../../algebra/transform.js';
import { largest, median } from '../../core/statistics.js';
import { sampleQuantiles } from '../damage/quantiles.js';
import type { Scene } from '../scene.js';
import type { SliceUnits } from '../units.js';
import { viewOf } from '../view.js';
import { isTable } from './table.js';

/** Up to this ratio, bands differ because the scene does, and that is worth keeping. */
const NATURAL_RATIO = 25;

/** The tails left out of a band's spread: wide enough for outliers, where there may be some. */
const TAILS = { complete: 0.05, denoise: 0.2 };

/** With fewer samples a slice's spread is not known. */
const FEWEST_SAMPLES = 12;

/** Rescales the scene's data where it must be, and gives the way back. */
export async function levelBands(scene: Scene): Promise<SliceUnits | undefined> {
  const { session, shape, data, settings } = scene;
  // Axis 2 holds depth or time in these, where a faint slice is an empty one.
  const banded =
    settings.kind !== 'volume' &&
    !(['video', 'timeseries'].includes(settings.kind) && shape.length === 3);
  if (shape.length < 3 || !banded) return undefined;
  // Noise is measured band by band, so all of a band's slices must keep one unit.
  const view = viewOf(shape, settings.kind);
  if (settings.task === 'denoise' && view.bands !== shape[2]) return undefined;
  const lags = shape.map(() => 0);
  const found = await sampleQuantiles(scene, { lags, tail: TAILS[settings.task], pooled: false });
  const bands = Array.from({ length: shape[2] }, () => ({
    widths: [] as number[],
    middles: [] as number[],
  }));
  found.forEach(({ count, low, high }, slice) => {
    if (count < (isTable(scene) ? 1 : FEWEST_SAMPLES)) return;
    bands[frequencyOf(slice, shape, 2)].widths.push(high - low);
    bands[frequencyOf(slice, shape, 2)].middles.push((high + low) / 2);
  });
  const widths = bands.map((band) => median(band.widths));
  const known = widths.filter((width) => width > 0);
  const widest = largest(known);
  const ratio = isTable(scene) ? 0 : NATURAL_RATIO;
  if (!known.some((width) => width * ratio < widest)) return undefined;

  const [offsets, scales] = [session.doubles(found.length), session.doubles(found.length)];
  // A lost or constant band takes the scale of the one before it, and a lost one its offset too.
  let width = known[0];
  let middle = median(bands[widths.indexOf(width)].middles);
  const units = bands.map(({ middles }, band) => {
    if (widths[band] > 0) width = widths[band];
    if (middles.length > 0) middle = median(middles);
    return { width, middle };
  });
  found.forEach((_, slice) => {
    ({ middle: offsets[slice], width: scales[slice] } = units[frequencyOf(slice, shape, 2)]);
  });
  await session.run([{ kernel: 'rescale', shape, x: data, offsets, scales }]);
  return { offsets, scales };
}
