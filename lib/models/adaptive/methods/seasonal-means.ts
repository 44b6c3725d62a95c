/** A gap from the same season of other cycles, and from how its own cycle departs from those. */
import { findSeason, timesAlong, type Season } from '../gaps/seasons.js';
import { axesWith, PROFILES } from '../profile.js';
import { isTable } from '../table.js';
import { LEAST_PICTURE_SIDE } from '../tuning.js';
import type { Filling, Method } from './method.js';

/** Time is the last axis. In a table it may as well run down the rows. */
function axesOfTime(tile: Filling): number[] {
  const [{ shape }, { kind }] = [tile, tile.settings];
  const last = shape.length - 1;
  const isMatrix =
    last === 1 && (PROFILES[kind].abstract ?? Math.min(...shape) < LEAST_PICTURE_SIDE);
  return isMatrix || isTable(tile) ? [0, last] : axesWith('seasonal', kind, shape.length).slice(-1);
}

export const seasonalMeans: Method<Season> = {
  name: 'seasonal means',

  async applies(tile) {
    const found: (Season & { gain: number })[] = [];
    for (const axis of axesOfTime(tile)) {
      const season = await findSeason(tile, axis);
      if (season) found.push(season);
    }
    return found
      .sort((a, b) => b.gain - a.gain)
      .slice(0, 1)
      .map((setting) => {
        const name = `seasonal means (period ${Number(setting.period.toPrecision(4))})`;
        return { name, setting, prior: 0.5, cost: 1 };
      });
  },

  memory: () => 0,

  run(tile, { axis, period, knots, lasting, memory }) {
    const { session, shape, data, x } = tile;
    const times = timesAlong(tile, axis);
    const [phases, decays] = [0, 1].map(() => session.doubles(times.length));
    times.forEach((time, t) => {
      phases[t] = (time / period) % 1;
      decays[t] = t > 0 ? Math.exp((times[t - 1] - time) / memory) : 0;
    });
    const season = { axis, phases, knots: Math.min(knots, times.length), decays, lasting };
    return session.run([{ kernel: 'seasons', shape, data, x, ...season }]);
  },
};
