/** Measures how much each band, date or view changed. */
import { nextTurn } from '../core/async/pacing.js';
import { mean } from '../core/statistics.js';
import { FLAG, type Change } from './page/payload.js';
import type { Sample } from './sample.js';

function changeOfSlice({ before, after, flags, slices }: Sample, slice: number): Change {
  let [entries, filled, observed, level, spread, change] = [0, 0, 0, 0, 0, 0];
  for (let at = slice; at < after.length; at += slices) {
    if (flags[at] === FLAG.left) continue;
    entries++;
    if (Number.isNaN(after[at])) continue;
    if (Number.isNaN(before[at])) filled++;
    else {
      // Welford's update, which a large offset does not upset.
      const distance = before[at] - level;
      level += distance / ++observed;
      spread += distance * (before[at] - level);
      change += (after[at] - before[at]) ** 2;
    }
  }
  // A constant slice that changed, such as a dead band, changed wholly.
  const removed = spread > 0 ? Math.sqrt(change / spread) : Math.sign(change);
  return { filled: filled / entries || 0, removed: removed || 0 };
}

/** For each picture: the mean over its slices, of which there are `channels`. */
export async function measureChanges(
  sample: Sample,
  channels: number,
  signal?: AbortSignal,
): Promise<Change[]> {
  const pictures = sample.slices / channels;
  const changes: Change[] = [];
  for (let picture = 0; picture < pictures; picture++) {
    await nextTurn(signal);
    const own = Array.from({ length: channels }, (_, channel) =>
      changeOfSlice(sample, channel * pictures + picture),
    );
    changes.push({
      filled: mean(own.map(({ filled }) => filled)),
      removed: mean(own.map(({ removed }) => removed)),
    });
  }
  return changes;
}
