/** Slices whose signal dropped out: they hold far less than both their neighbours. */
import { frequencyOf } from '../../../algebra/transform.js';
import { entryCount } from '../../../core/tensor.js';
import type { LoadedTile } from '../../loaded.js';
import { bandNumber } from '../../problem.js';
import { DROPPED, FEWEST_FOR_DROPOUT } from '../tuning.js';
import { bandAxisOf } from '../view.js';
import { sampleQuantiles } from './quantiles.js';

const MOST_NAMED = 4;

export async function dropoutWarnings(tile: LoadedTile): Promise<string[]> {
  const { shape, settings, given } = tile;
  if (shape.length < 3 || shape[0] * shape[1] < FEWEST_FOR_DROPOUT) return [];
  const found = await sampleQuantiles(tile, {
    lags: shape.map(() => 0),
    tail: 0.05,
    pooled: false,
  });
  const spreads = found.map(({ count, low, high }, slice) =>
    count < FEWEST_FOR_DROPOUT ? NaN : (high - low) * tile.units.scales[slice],
  );
  const bandAxis = bandAxisOf(shape.length, settings.kind);
  const isDropped = (slice: number, axis: number): boolean => {
    const [place, step] = [frequencyOf(slice, shape, axis), entryCount(shape.slice(axis + 1))];
    const isUnordered =
      axis === bandAxis && (shape[axis] <= 4 || !settings.directions.includes(axis));
    if (place === 0 || place === shape[axis] - 1 || isUnordered) return false;
    const share = axis === bandAxis ? DROPPED.band : DROPPED.frame;
    return spreads[slice] < share * Math.min(spreads[slice - step], spreads[slice + step]);
  };
  const trailing = [...shape.keys()].slice(2);
  const names = [...spreads.keys()]
    .filter((slice) => trailing.some((axis) => isDropped(slice, axis)))
    .map((slice) =>
      trailing.map((axis) => frequencyOf(slice, shape, axis) + (given.origin?.[axis] ?? 0)),
    )
    .map(([band, ...rest]) => `[:, :, ${[bandNumber(settings, band), ...rest].join(', ')}]`);
  if (names.length === 0) return [];
  const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : '';
  return [
    `The signal seems to have dropped out of slice ${names.slice(0, MOST_NAMED).join(', ')}${more}. To rebuild such a slice from its neighbours, mark it as missing (--missing).`,
  ];
}
