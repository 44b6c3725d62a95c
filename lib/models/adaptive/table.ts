/** A table's columns are quantities of their own, so they are made its slices: rows × 1 × columns. */
import type { Settings, Tile } from '../problem.js';
import type { Scene } from '../scene.js';

/** Columns are unrelated if a step across them is typically this many times a step down. */
const UNRELATED = 5;
const PROBES = 500;

function hasUnrelatedColumns({ data, shape: [, columns] }: Tile['tensor']): boolean {
  let votes = 0;
  for (let probe = 0; probe < PROBES; probe++) {
    const at = Math.floor(((probe * Math.SQRT2) % 1) * (data.length - columns));
    const [across, down] = [1, columns].map((step) => Math.abs(data[at + step] - data[at]));
    if (across + down > 0) votes += across > UNRELATED * down ? 1 : -1;
  }
  return votes > 0;
}

/** The same entries and the settings to go with them, if they are a table to be completed. */
export function asTable(tile: Tile, settings: Settings): [Tile, Settings] | undefined {
  const { data, shape } = tile.tensor;
  const { task, model, kind, directions } = settings;
  if (
    task !== 'complete' ||
    model !== 'adaptive' ||
    shape.length > 2 ||
    shape[1] < 2 ||
    !directions.includes(0)
  )
    return undefined;
  if (directions.includes(1) && !(kind === 'generic' && hasUnrelatedColumns(tile.tensor)))
    return undefined;
  return [
    {
      ...tile,
      tensor: { data, shape: [shape[0], 1, shape[1]] },
      origin: undefined,
      seeded: undefined,
    },
    { ...settings, kind: 'generic', directions: [0] },
  ];
}

export function isTable({ shape, settings }: Pick<Scene, 'shape' | 'settings'>): boolean {
  return (
    settings.task === 'complete' &&
    settings.kind === 'generic' &&
    shape.length === 3 &&
    shape[1] === 1
  );
}
