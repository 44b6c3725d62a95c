/** What the dimensions of a variable mean, after chapter 4 of the CF conventions and common names. */
import type { Kind } from '../../core/tensor.js';
import type { Dimension } from '../common/metadata.js';

/** In our order of axes. */
const ROLES = ['y', 'x', 'band', 'z', 'other', 'time'] as const;
type Role = (typeof ROLES)[number];

const NAMES: Partial<Record<Role, RegExp>> = {
  y: /^(n|num_?|number_of_)?(y[ct]?|j|r?lat(itude)?s?|rows?|(scan)?lines?|down_?track|along_?track|northing|south_north|y_?dim)(_?\d+|_[a-z]+)?$/,
  x: /^(n|num_?|number_of_)?(x[ct]?|i|r?lon(gitude)?s?|col(umn)?s?|samples?|(ground_)?pixels?|a?cross_?track|easting|west_east|x_?dim)(_?\d+|_[a-z_]+)?$/,
  band: /band|wave|^wl$|spectral|channel|^rgb/,
  z: /^(z|zlev|depth\w*|p?lev(el)?s?|height|altitude|pressure|slices?|bottom_top)$/,
  time: /time|^(t|dates?|days?|months?|years?|frames?)$/,
};

const DAYS: Partial<Record<string, number>> = {
  ns: 1 / 86_400e9,
  nanosecond: 1 / 86_400e9,
  microsecond: 1 / 86_400e6,
  ms: 1 / 86_400e3,
  millisecond: 1 / 86_400e3,
  s: 1 / 86_400,
  sec: 1 / 86_400,
  second: 1 / 86_400,
  min: 1 / 1440,
  minute: 1 / 1440,
  h: 1 / 24,
  hr: 1 / 24,
  hour: 1 / 24,
  d: 1,
  day: 1,
  week: 7,
  month: 365.242198781 / 12,
  year: 365.242198781,
};

/** Up to this many bands, a variable is a picture with channels. */
const MOST_CHANNELS = 4;

function roleOf({ name, attributes = {} }: Dimension): Role {
  const [axis, standard, units] = [attributes.axis, attributes.standard_name, attributes.units].map(
    (it) => String(it ?? '').toLowerCase(),
  );
  if (axis === 't' || / since /.test(units)) return 'time';
  if (axis === 'y' || /^degrees?_?n/.test(units) || /latitude|projection_y/.test(standard))
    return 'y';
  if (axis === 'x' || /^degrees?_?e/.test(units) || /longitude|projection_x/.test(standard))
    return 'x';
  if (axis === 'z' || attributes.positive !== undefined) return 'z';
  return ROLES.findLast((role) => NAMES[role]?.test(name.toLowerCase())) ?? 'other';
}

function kindOf(trailing: readonly Role[], bands: number, last: string): Kind | undefined {
  const dated = /frame/i.test(last) ? 'video' : 'timeseries';
  const kinds: Partial<Record<string, Kind>> = {
    '': 'image',
    band: bands > MOST_CHANNELS ? 'hyperspectral' : 'image',
    z: 'volume',
    'z,time': 'volume',
    time: dated,
    'band,time': dated,
    'other,time': dated,
  };
  return kinds[trailing.join()];
}

export interface Arrangement {
  /** The place in the variable of each of the tensor's axes. */
  order: number[];
  kind?: Kind;
  /** The tensor's axes of bands and of time. */
  band?: number;
  time?: number;
}

/** Puts the axes of a variable in our order, and leaves out those of length 1. */
export function arrange(
  dimensions: readonly Dimension[],
  shape: readonly number[],
  asStored = false,
): Arrangement {
  const roles = dimensions.map(roleOf);
  const all = [...shape.keys()];
  const long = all.filter(
    (axis) =>
      shape[axis] > 1 || (shape.length - 2 <= axis && shape.filter((it) => it > 1).length < 2),
  );
  const described = (order: number[], kind?: Kind): Arrangement => {
    const [band, time] = (['band', 'time'] as const).map((role) =>
      order.findIndex((axis) => roles[axis] === role),
    );
    return {
      order,
      kind,
      band: band < 0 ? undefined : band,
      time: time === order.length - 1 ? time : undefined,
    };
  };
  if (asStored || roles.every((role) => role === 'other')) return described(all);
  // Unnamed rows and columns are the last axes that are nothing else, as CF recommends.
  for (const role of ['x', 'y'] as const) {
    const named = long.filter((axis) => roles[axis] === role);
    for (const axis of named.slice(0, -1)) roles[axis] = 'other';
    const chosen = named.at(-1) ?? long.findLast((axis) => roles[axis] === 'other');
    if (chosen !== undefined) roles[chosen] = role;
  }
  // A section or a table of stations has no plane to put first.
  if (!['y', 'x'].every((role) => long.some((axis) => roles[axis] === role)))
    return described(long.length < 2 ? all : long, 'generic');
  const order = long.sort((a, b) => ROLES.indexOf(roles[a]) - ROLES.indexOf(roles[b]) || b - a);
  const trailing = order.slice(2).map((axis) => roles[axis]);
  return described(
    order,
    kindOf(trailing, shape[order[2]], dimensions[order[order.length - 1]].name),
  );
}

/** Days since 1970, or the coordinates themselves where they have no such unit. They must rise or fall. */
export function timesOf({ coordinates, attributes }: Dimension): number[] | undefined {
  const way = coordinates ? Math.sign(coordinates[1] - coordinates[0]) : NaN;
  if (!coordinates?.every((time, i) => i === 0 || way * (time - coordinates[i - 1]) > 0))
    return undefined;
  const [unit, start] = String(attributes?.units)
    .toLowerCase()
    .trim()
    .split(/\s+since\s+/);
  const days = DAYS[unit] ?? DAYS[unit.replace(/s$/, '')];
  const [year, month = 1, day = 1, hour = 0, minute = 0, second = 0] =
    /^[\d\-t :.]*/
      .exec(start ?? '')?.[0]
      .match(/\d+(\.\d+)?/g)
      ?.map(Number) ?? [];
  const epoch =
    new Date(0).setUTCFullYear(year, month - 1, day) / 86_400e3 +
    (hour + minute / 60 + second / 3600) / 24;
  return days && Number.isFinite(epoch)
    ? coordinates.map((time) => epoch + time * days)
    : coordinates;
}
