/** A job's memory: what reading and writing files adds to that of solving a tile. */
import { TctvError } from '../core/errors.js';
import { entryCount } from '../core/tensor.js';
import { FORMATS } from '../formats/common/descriptors.js';
import type { Output } from '../formats/index.js';
import { endOf } from '../formats/storage/raw-array.js';
import { largestTile } from '../recovery/tiles/cut.js';
import { distanceMemory } from '../recovery/tiles/distance.js';
import {
  fitLanes,
  fitThreads,
  memoryNeeded,
  RUNTIME_BYTES,
  type Crew,
} from '../recovery/tiles/memory.js';
import type { Outline } from '../recovery/tiles/plan.js';
import type { Inputs } from './inputs.js';
import { layerBytes } from './stored-tiles.js';

const MEBIBYTE = 2 ** 20;

/** The code of BullMQ and ioredis. */
export const QUEUE_BYTES = 30 * MEBIBYTE;

/** Windows on their way through files, most of them spent and waiting for the collector. */
const TRAFFIC_BYTES = 80 * MEBIBYTE;
const TRAFFIC_BYTES_PER_ENTRY = 48;

/** A picture is encoded whole: as our array, the encoder's copy, and the encoded bytes. */
const PICTURE_COPIES = 3;

export interface Allowance {
  crew: Crew;
  /** What the job claims of the budget that overlapping calls share, and that budget. */
  bytes: number;
  budget: number;
}

/** The threads and lanes with which a job stays under its cap, or OUT_OF_MEMORY. */
export function fitMemory(
  outline: Outline,
  { files, request: { resources } }: Inputs,
  outputs: readonly Output[],
  isQueued: boolean,
): Allowance {
  const resident = files.reduce((sum, { residentBytes }) => sum + residentBytes, 0);
  const held = RUNTIME_BYTES + resident + (isQueued ? QUEUE_BYTES : 0);
  // A submitter solves no tile, but it passes the input of each on.
  const threads = isQueued ? resources.threads : fitThreads(outline, resources, held);
  const tile = { shape: largestTile(outline), float: outline.float };

  const pictures = outputs.filter(({ format }) => FORMATS[format].isEncodedWhole);
  const copying =
    Math.min(TRAFFIC_BYTES, TRAFFIC_BYTES_PER_ENTRY * entryCount(outline.shape)) +
    (isQueued ? layerBytes(tile) + distanceMemory(tile.shape, outline.settings) : 0) +
    pictures.reduce((sum, picture) => sum + PICTURE_COPIES * endOf(picture), 0);
  if (held + copying > resources.memory) {
    const needed = Math.ceil((held + copying) / MEBIBYTE);
    throw new TctvError(
      'OUT_OF_MEMORY',
      `Reading and writing the files needs ${needed} MiB of memory, but the cap is ${Math.floor(resources.memory / MEBIBYTE)} MiB. Raise memory (--memory ${needed}M).`,
    );
  }
  // With several lanes, the output is written while they solve.
  const lanes = isQueued ? 1 : fitLanes(outline, { ...resources, threads }, held + copying);
  const solving = isQueued ? 0 : memoryNeeded(outline, threads, lanes);
  const bytes = resident + (lanes > 1 ? solving + copying : Math.max(solving, copying));
  return { crew: { threads, lanes }, bytes, budget: resources.memory - held };
}
