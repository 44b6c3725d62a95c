/** The shots of a video, across whose cuts nothing may be blended. */
import { mean, probePlace } from '../../../core/statistics.js';
import type { LoadedTile } from '../../loaded.js';
import { axesWith } from '../profile.js';
import { CUT } from '../tuning.js';

/** The mean squared difference of two frames, and that over what unrelated ones would have. NaN if they share no observation. */
function changeOf({ shape, data }: LoadedTile, frames: number, pair: readonly number[]): number[] {
  const plane = shape[0] * shape[1];
  const channels = data.length / plane / frames;
  const samples = Array.from({ length: CUT.probes }, (_, probe) => {
    const at = (probe % channels) * frames * plane + probePlace(probe, plane);
    return [data[at + pair[0] * plane], data[at + pair[1] * plane]];
  }).filter(([first, second]) => !Number.isNaN(first + second));
  const change = mean(samples.map(([first, second]) => (first - second) ** 2));
  const unrelated = mean(
    samples.map(([first], i) => (first - samples[(7 * i + 3) % samples.length][1]) ** 2),
  );
  return [change, change / unrelated];
}

/** The number of each frame's shot. A lost frame at a cut belongs to the nearer, or else the earlier. */
export function shotsOf(tile: LoadedTile, known: readonly boolean[]): number[] {
  const { shape, settings } = tile;
  const shots = known.map(() => 0);
  const isFilm = axesWith('frames', settings.kind, shape.length).length > 0;
  if (!isFilm || known.length !== shape.at(-1) || known.length > CUT.frames) return shots;
  const frames = [...known.keys()].filter((frame) => known[frame]);
  const changes = frames
    .slice(1)
    .map((frame, i) => changeOf(tile, known.length, [frames[i], frame]));
  changes.forEach(([change, share], i) => {
    const beside = [changes[i - 1], changes[i + 1]].filter(Boolean).map(([other]) => other);
    if (
      beside.length === 0 ||
      !(share > 1 - CUT.correlation && change > CUT.times ** 2 * Math.max(...beside))
    )
      return;
    shots.fill(i + 1, Math.floor((frames[i] + frames[i + 1]) / 2) + 1);
  });
  return shots;
}
