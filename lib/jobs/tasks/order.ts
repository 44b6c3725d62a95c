/**
 * What a submitter and the workers tell each other through a job folder's `tasks/`, so that workers
 * can read the input and write the output for themselves. The files serve one run, whose id starts their names.
 */
import { isAbsolute, relative, resolve, sep } from 'node:path';
import type { Window } from '../../core/window.js';
import type { Share } from '../../formats/parts.js';
import { isRemote, within } from '../../formats/storage/address.js';
import { changed, corrupt, guarded } from '../../formats/storage/failures.js';
import type { Places } from '../../formats/storage/places.js';
import type { Settings } from '../../models/problem.js';
import type { CoarseMeans } from '../../recovery/survey/coarse-means.js';
import type { TallyState } from '../../recovery/survey/tally.js';
import type { Plan } from '../../recovery/tiles/plan.js';
import { TASKS_FOLDER } from '../folder/job-folder.js';
import type { FileOptions } from '../options.js';
import type { Destination, OutputFacts } from '../outputs.js';

export type Pins = [path: string, stamp: string][];

/** How to open the input. Paths in it and in the files below have passed `portable`. */
export interface Order {
  revision: number;
  options: Partial<FileOptions>;
  /** As in plan.json, where there is one already. */
  begun?: number;
  data?: string;
  /** What the submitter found on opening, which a worker must find too. */
  pins: Pins;
  shape: readonly number[];
  settings: Settings;
  /** The outputs depend on the range of the data, or on the gaps that stay. */
  needsFacts: boolean;
  largest?: number;
  /** What each task `survey` reads. With none, the task `plan` reads it all. */
  blocks: Window[];
}

/** What a task has learnt of the input's files. */
export interface Seen {
  pins: Pins;
  warnings: string[];
}

/** The result of the task `survey`. A job that has a plan needs no tally. */
export interface Surveyed extends Seen {
  hashes: string;
  tally?: TallyState;
}

/** What all the blocks gave, for the tasks `reduce` and `plan`. */
export interface Merged {
  /** The fingerprint. */
  data: string;
  tally?: TallyState;
  pins: Pins;
  /** Present where the plan needs coarse means of the whole input. */
  coarse?: { cells: number; blocks: Window[] };
}

/** The result of the task `plan`. */
export interface Findings extends Seen {
  /** The fingerprint. */
  data: string;
  /** Unless the folder had one. */
  plan?: Plan;
  facts?: OutputFacts;
}

/** The parts of the output that holds one layer of the tiles. */
export interface Parts extends Pick<Destination, 'layer' | 'toFile'> {
  share: Share;
  /** Along the output's axes. */
  windows: Window[];
}

/** The result of the task `write`. */
export interface Written {
  clamped: number;
  warnings: string[];
}

interface Contents {
  order: Order;
  [name: `surveyed-${number}`]: Surveyed;
  merged: Merged;
  [name: `reduced-${number}`]: CoarseMeans['state'];
  findings: Findings;
  [name: `parts-${number}`]: Parts;
  [name: `written-${number}-${number}`]: Written;
}

/** A range may be infinite, and `nodata` NaN. */
function spell(_: string, value: unknown): unknown {
  if (ArrayBuffer.isView(value)) return Array.from(value as Float64Array, Number);
  return typeof value === 'number' && !Number.isFinite(value) ? { $number: String(value) } : value;
}

function unspell(_: string, value: unknown): unknown {
  return typeof value === 'object' && value !== null && '$number' in value
    ? Number(value.$number)
    : value;
}

export function spelt(value: unknown): string {
  return JSON.stringify(value, spell);
}

export class RunFiles {
  /** `folder` has its links resolved. */
  constructor(
    readonly folder: string,
    readonly id: string,
    private readonly places: Places,
  ) {}

  pathOf(name: keyof Contents): string {
    return within(this.folder, `${TASKS_FOLDER}/${this.id}.${name}`);
  }

  /** Undefined if it is not there. */
  async read<Name extends keyof Contents>(name: Name): Promise<Contents[Name] | undefined> {
    const path = this.pathOf(name);
    const content = await guarded('read', path, undefined, () => this.places.read(path));
    try {
      return content && (JSON.parse(String(content.bytes), unspell) as Contents[Name]);
    } catch (error) {
      throw corrupt(path, 'it is not sound JSON', error);
    }
  }

  /** Only the order makes the folder, so that a late worker does not bring back a job that has been removed. */
  write<Name extends keyof Contents>(name: Name, content: Contents[Name]): Promise<void> {
    const path = this.pathOf(name);
    return guarded('write', path, undefined, () =>
      this.places.put(path, [Buffer.from(spelt(content))], name === 'order'),
    );
  }

  /** Machines may mount a shared disk in different places, so its paths are given from the job folder. */
  portable(path: string): string {
    if (isRemote(path) || isRemote(this.folder)) return path;
    return relative(this.folder, path).replaceAll(sep, '/');
  }

  /** Adds what another process has pinned, which must agree with what this one has. */
  adopt(pins: Map<string, string>, others: Pins): void {
    for (const [given, stamp] of others) {
      const path = this.local(given);
      if ((pins.get(path) ?? stamp) !== stamp) throw changed(path);
      pins.set(path, stamp);
    }
  }

  local(path: string): string {
    return isRemote(path) || isAbsolute(path) || isRemote(this.folder)
      ? path
      : resolve(this.folder, path);
  }
}
