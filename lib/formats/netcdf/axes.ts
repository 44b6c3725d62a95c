/** What the dimensions of a variable mean, after chapter 4 of the CF conventions and common names. */
import type { Kind } from '../../core/tensor.js';
import type { Dimension, Metadata } from '../common/metadata.js';
import { datesAlong } from './times.js';

/** In our order of axes. */
const ROLES = ['y', 'x', 'band', 'z', 'other', 'time'] as const;
export type Role = (typeof ROLES)[number];

const NAMES: Partial<Record<Role, RegExp>> = {
  y: /^(n|num_?|number_of_)?(y[ct]?|j|r?lat(itude)?s?|rows?|(scan)?lines?|down_?track|along_?track|northing|south_north|y_?dim)(_?\d+|_[a-z]+)?$/,
  x: /^(n|num_?|number_of_)?(x[ct]?|i|r?lon(gitude)?s?|col(umn)?s?|samples?|(ground_)?pixels?|a?cross_?track|easting|west_east|x_?dim)(_?\d+|_[a-z_]+)?$/,
  band: /band|wave|^wl$|spectral|channel|^rgb/,
  z: /^(z|zlev|depth\w*|p?lev(el)?s?|height|altitude|pressure|slices?|bottom_top)$/,
  time: /time|^(t|dates?|days?|months?|years?|frames?)$/,
};

/** Up to this many bands, a variable is a picture with channels. */
const MOST_CHANNELS = 4;

export function roleOf({ name, attributes = {} }: Dimension): Role {
  const [axis, standard, units] = [attributes.axis, attributes.standard_name, attributes.units].map(
    (it) => String(it ?? '').toLowerCase(),
  );
  if (axis === 't' || / since | as %y/.test(units)) return 'time';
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
  /** Whether other axes might as well be the rows and columns. */
  isGuess?: boolean;
}

/** Bare arrays mostly have the plane first. Its sides are then the longest, or are equal. */
function startsWithPlane([rows, columns, ...rest]: readonly number[]): boolean {
  return rows === columns || Math.min(rows, columns) >= Math.max(...rest);
}

/** Puts the axes of a variable in our order, and leaves out those of length 1. `known` roles outrank the dimensions. */
export function arrange(
  dimensions: readonly Dimension[],
  shape: readonly number[],
  asStored = false,
  known: readonly (Role | undefined)[] = [],
): Arrangement {
  const roles = dimensions.map((dimension, axis) => known[axis] ?? roleOf(dimension));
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
  if (asStored) return described(all);
  if (roles.every((role) => role === 'other')) {
    const isBare = dimensions.every(({ name }) => name === '');
    return { ...described(all), isGuess: long.length > 2 && !(isBare && startsWithPlane(shape)) };
  }
  const count = (role: Role): number => long.filter((axis) => roles[axis] === role).length;
  const lacking = Number(count('y') === 0) + Number(count('x') === 0);
  const isGuess = lacking > 0 && count('other') > lacking;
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
  const kind = kindOf(trailing, shape[order[2]], dimensions[order[order.length - 1]].name);
  return { ...described(order, kind), isGuess };
}

/** Days since 1970, or the coordinates themselves where they have no such unit. They must rise or fall. */
export function timesOf(dimension: Dimension): number[] | undefined {
  const { coordinates } = dimension;
  const way = coordinates ? Math.sign(coordinates[1] - coordinates[0]) : NaN;
  if (!coordinates?.every((time, i) => i === 0 || way * (time - coordinates[i - 1]) > 0))
    return undefined;
  return datesAlong(dimension) ?? coordinates;
}

/** The coordinates of a dimension of bands, if they are wavelengths. */
export function spectrumOf(bands?: Dimension): Pick<Metadata, 'wavelengths' | 'wavelengthUnits'> {
  const units = bands?.attributes?.units;
  const isSpectrum =
    /wave|^wl$/i.test(bands?.name ?? '') || /^(nm|[uµ]m|nano|micro)/i.test(String(units));
  return {
    wavelengths: isSpectrum ? bands?.coordinates : undefined,
    wavelengthUnits: isSpectrum && typeof units === 'string' ? units : undefined,
  };
}

/** The metadata of a variable whose axis `axes[i]` has become axis i. */
export function withAxes(metadata: Metadata, axes: readonly number[]): Metadata {
  const { dataset } = metadata;
  if (dataset?.dimensions.length !== axes.length || axes.every((axis, place) => axis === place))
    return metadata;
  const dimensions = axes.map((axis) => dataset.dimensions[axis]);
  const last = dimensions[axes.length - 1];
  return {
    ...metadata,
    ...spectrumOf(dimensions.at(2)),
    times: roleOf(last) === 'time' ? timesOf(last) : undefined,
    dataset: { ...dataset, dimensions, order: axes.map((axis) => dataset.order[axis]) },
  };
}
