/** Hides the fringes of clouds from the fill. They come back as they were observed. */
import { inChunks } from '../../../core/async/pacing.js';
import type { FloatArray } from '../../../core/tensor.js';
import type { GapCounts } from '../gaps/counts.js';
import { findFringes } from '../gaps/fringes.js';
import type { GapSample } from '../gaps/shapes.js';
import type { Workspace } from '../workspace.js';

const FRINGES =
  'The observations round the gaps stand out from the other dates, like the fringe of a cloud that the mask missed. The fill does not rest on them, but they were not replaced. To replace them too, give grow (--grow 3, or more).';

/** Gives them back to the data and to x, with no uncertainty. */
export type Restorer = (uncertainty?: FloatArray) => Promise<void>;

/** Undefined where there are none. */
export async function hideFringes(
  tile: Workspace,
  counts: GapCounts,
  gaps: GapSample,
): Promise<Restorer | undefined> {
  const { data, x, log } = tile;
  const places = await findFringes(tile, counts, gaps);
  if (places.length === 0) return undefined;
  log.warnings.add(FRINGES);
  const values = new Float64Array(places.length);
  await inChunks(places.length, (begin, end) => {
    for (let i = begin; i < end; i++) {
      values[i] = data[places[i]];
      data[places[i]] = NaN;
    }
  });
  return (uncertainty) =>
    inChunks(places.length, (begin, end) => {
      for (let i = begin; i < end; i++) {
        x[places[i]] = data[places[i]] = values[i];
        if (uncertainty) uncertainty[places[i]] = 0;
      }
    });
}
