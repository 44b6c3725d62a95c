/** What each kind of data is like. Nothing else in the models tests `kind`. */
import { MAX_ORDER, type Kind } from '../../core/tensor.js';

/** What a trailing axis runs through. */
interface Role {
  /** Neighbours along it are alike. */
  smooth?: true;
  /** A stretch of it makes sense without the rest, so tiles may cut it. */
  sequence?: true;
  /** Each step shows the same place in another way, with noise of its own. */
  banded?: true;
  /** Each step has a level and a scale of its own. */
  levelled?: true;
  /** Gaps change from one step to the next, as clouds do. */
  gapsChange?: true;
  /** It may run through seasons. */
  seasonal?: true;
  /** Things move from one step to the next, along an optical flow. */
  moves?: true;
}

const ROLES = {
  channels: { banded: true, levelled: true },
  spectrum: { smooth: true, banded: true, levelled: true },
  depth: { smooth: true, sequence: true, moves: true },
  repeats: { sequence: true, banded: true, levelled: true },
  frames: { smooth: true, sequence: true, gapsChange: true, moves: true },
  views: { smooth: true, sequence: true, moves: true },
  dates: { smooth: true, sequence: true, banded: true, gapsChange: true, seasonal: true },
  variables: { sequence: true, banded: true, levelled: true, gapsChange: true, seasonal: true },
} satisfies Record<string, Role>;

type RoleName = keyof typeof ROLES;

export interface Profile {
  /** For messages. */
  axes: string;
  /** The roles of the trailing axes, for each order that the kind may have. */
  layouts: readonly (readonly RoleName[])[];
  /** What the report calls one step along each of them. */
  labels?: readonly (readonly string[])[];
  /** The most that a window of t-CTV spans of a trailing axis, other than a spectrum. */
  window: number;
  /** The row of PATCHES, in tuning.ts, where there are several frames of a few bands. */
  patches: 'sequence' | 'volume';
  /** Rows and columns need not be space. */
  abstract?: true;
}

export const PROFILES: Record<Kind, Profile> = {
  image: {
    axes: 'rows, columns[, channels]',
    layouts: [[], ['channels']],
    labels: [['channel']],
    window: 64,
    patches: 'sequence',
  },
  hyperspectral: {
    axes: 'rows, columns, bands[, frames]',
    layouts: [['spectrum'], ['spectrum', 'frames']],
    labels: [['band'], ['band', 'frame']],
    window: 64,
    patches: 'sequence',
  },
  volume: {
    axes: 'rows, columns, slices[, time]',
    layouts: [['depth'], ['depth', 'repeats']],
    labels: [['slice'], ['slice', 'time']],
    window: 28,
    patches: 'volume',
  },
  video: {
    axes: 'rows, columns[, channels], frames',
    layouts: [['frames'], ['channels', 'frames']],
    labels: [['frame'], ['channel', 'frame']],
    window: 64,
    patches: 'sequence',
  },
  lightfield: {
    axes: 'rows, columns[, channels], view rows, view columns',
    layouts: [
      ['views', 'views'],
      ['channels', 'views', 'views'],
    ],
    labels: [
      ['view row', 'view column'],
      ['channel', 'view row', 'view column'],
    ],
    window: 64,
    patches: 'sequence',
  },
  timeseries: {
    axes: 'rows, columns[, bands], dates',
    layouts: [['dates'], ['channels', 'dates']],
    labels: [['date'], ['band', 'date']],
    window: 64,
    patches: 'sequence',
  },
  generic: {
    axes: 'anything',
    layouts: Array.from({ length: MAX_ORDER - 1 }, (_, count) =>
      new Array<RoleName>(count).fill('variables'),
    ),
    window: 64,
    patches: 'sequence',
    abstract: true,
  },
};

/** Undefined if the kind cannot have that order. */
export function layoutOf(kind: Kind, order: number): readonly RoleName[] | undefined {
  return PROFILES[kind].layouts.find(({ length }) => length === order - 2);
}

/** The trailing axes that have a role, or a property of roles. */
export function axesWith(wanted: RoleName | keyof Role, kind: Kind, order: number): number[] {
  return (layoutOf(kind, order) ?? []).flatMap((role, index) =>
    role === wanted || wanted in ROLES[role] ? [index + 2] : [],
  );
}

export function hasViews(shape: readonly number[], { kind }: { kind: Kind }): boolean {
  return axesWith('views', kind, shape.length).length > 0;
}
