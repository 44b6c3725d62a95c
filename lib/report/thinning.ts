/** Decides how much of each axis the page holds. */
import { entryCount, type Kind } from '../core/tensor.js';
import { PROFILES } from '../models/adaptive/profile.js';
import { indexInData, type Axis } from './page/payload.js';

/** At worst 4.3 bytes each, since a gap's error replaces its input, and a third more in base64: 8.6 MB of 10. */
const MAX_ENTRIES = 1_500_000;

/** More positions on one axis than a screen has pixels would add nothing. */
const MAX_COUNT = 2048;

/** Below this many pixels a picture says little, so bands or frames are dropped instead. */
const MIN_PIXELS = 160 * 160;

export function isColour(axes: readonly Pick<Axis, 'name' | 'length'>[]): boolean {
  const channels = axes.at(2);
  return channels?.name === 'channel' && (channels.length === 3 || channels.length === 4);
}

/** Thins the longest of `axes`, a little at a time, until they hold at most `limit` entries. */
function thin(axes: Axis[], limit: number): void {
  while (heldEntries(axes) > limit) {
    const longest = axes.reduce((best, axis) => (axis.count > best.count ? axis : best));
    longest.count = Math.floor(longest.count * 0.98);
  }
}

function heldEntries(axes: readonly Axis[]): number {
  return entryCount(axes.map(({ count }) => count));
}

/** Names the axes, and decides how many positions of each the page can hold. */
export function chooseAxes(
  shape: readonly number[],
  kind: Kind,
  wavelengths?: readonly number[],
): Axis[] {
  const trailingNames = PROFILES[kind].labels?.find(({ length }) => length === shape.length - 2);
  const names = ['row', 'column', ...(trailingNames ?? [])];
  const axes: Axis[] = shape.map((length, index) => ({
    name: names.at(index) ?? `axis ${index}`,
    length,
    count: Math.min(length, MAX_COUNT),
  }));

  const plane = axes.slice(0, 2);
  const pixels = Math.max(MIN_PIXELS, MAX_ENTRIES / heldEntries(axes.slice(2)));
  const shrink = Math.min(1, Math.sqrt(pixels / heldEntries(plane)));
  for (const axis of plane) axis.count = Math.ceil(axis.count * shrink);
  thin(plane, pixels);

  const firstSlider = isColour(axes) ? 3 : 2;
  thin(axes.slice(firstSlider), MAX_ENTRIES / heldEntries(axes.slice(0, firstSlider)));

  const bands = axes.at(2);
  if (bands && wavelengths?.length === bands.length) {
    bands.wavelengths = Array.from(
      { length: bands.count },
      (_, held) => wavelengths[indexInData(bands, held)],
    );
  }
  return axes;
}
