/**
 * The submitter's side of a job on workers. Where they can open the input, they survey it, read their
 * own tiles and write a store's chunks. Whatever they decline, the submitter reads or writes for them.
 */
import { randomUUID } from 'node:crypto';
import { realpath } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { Turns } from '../../core/async/turns.js';
import { discard } from '../../core/session.js';
import { sum } from '../../core/statistics.js';
import { wholeWindow, type Window } from '../../core/window.js';
import { FORMATS } from '../../formats/common/descriptors.js';
import { alphaChannelOf } from '../../formats/common/metadata.js';
import { clampWarnings } from '../../formats/create.js';
import { shareTensor } from '../../formats/parts.js';
import { isRemote, isWeb } from '../../formats/storage/address.js';
import { boxesIn } from '../../formats/storage/chunked.js';
import { Places } from '../../formats/storage/places.js';
import type { Add } from '../../formats/together.js';
import { REVISION } from '../../models/adaptive/model.js';
import type { Work } from '../../recovery/executors/lanes.js';
import { OPTION_NAMES } from '../../recovery/request/options.js';
import { isLeaveWord } from '../../recovery/request/unobserved.js';
import { cutShape, largestTile } from '../../recovery/tiles/cut.js';
import type { FolderTiles } from '../folder/folder-tiles.js';
import type { JobFolder } from '../folder/job-folder.js';
import type { Inputs } from '../inputs.js';
import { INPUT_OPTIONS, type FileOptions } from '../options.js';
import type { Destination } from '../outputs.js';
import type { TaskMessage } from '../queue/message.js';
import type { Batch, Submitter } from '../queue/submitter.js';
import { mergeBlocks, surveyBlocks } from './blocks.js';
import { RunFiles, type Findings, type Parts, type Seen, type Written } from './order.js';
import { writeOne } from './write.js';

/** A part's side, in tiles. It reads every tile that it touches whole, so smaller parts read more in all. */
const PART_SIDE = 2;

const SENT_OPTIONS: readonly (keyof FileOptions)[] = [
  ...OPTION_NAMES,
  'task',
  'input',
  'variable',
  'maskVariable',
  'axes',
];

/** Whether opening the input takes only its metadata, and a tile only its own surroundings. */
function readsByWindows(options: FileOptions, { files }: Inputs): boolean {
  const [{ metadata, shape }, ...masks] = files;
  const paths = INPUT_OPTIONS.flatMap((name) =>
    options[name] === undefined ? [] : [options[name]],
  );
  return (
    paths.every((path) => typeof path === 'string' && !isWeb(path) && !isLeaveWord(path)) &&
    files.every((file) => FORMATS[file.metadata.format].readsRanges) &&
    masks.every((mask) => !mask.metadata.colour) &&
    alphaChannelOf(metadata, shape) === undefined &&
    !Array.isArray(options.transform) &&
    !(metadata.scaling && options.nodata !== undefined)
  );
}

/** Workers follow no links. The last name stays, since the files beside an input are found by it. */
async function withoutLinks(path: string): Promise<string> {
  if (isRemote(path)) return path;
  const folder = dirname(resolve(path));
  return join(await realpath(folder).catch(() => folder), basename(resolve(path)));
}

/** Boxes of whole chunks that take all the trailing axes, as tiles mostly do. */
function partsOf(
  shape: readonly number[],
  unit: readonly number[],
  tile: readonly number[],
  toFile: readonly number[],
): Window[] {
  const box = shape.map((length, axis) =>
    toFile[axis] < 2
      ? unit[axis] * Math.max(1, Math.round((PART_SIDE * tile[toFile[axis]]) / unit[axis]))
      : length,
  );
  return [...boxesIn(wholeWindow(shape), box, shape)];
}

export interface Dispatched {
  options: FileOptions;
  inputs: Inputs;
  /** What opening the inputs has pinned. The workers' pins are added. */
  pins: Map<string, string>;
  /** Overrides the entries of a tile. */
  largest?: number;
  warn: (message: string) => void;
}

export class Dispatcher {
  /** What a worker found in the input. Without it, every tile is staged and the output has one writer. */
  findings?: Findings;
  surveySeconds = 0;
  /** Whether workers will be asked to open the input. */
  readonly asksWorkers: boolean;

  private constructor(
    private readonly queue: Submitter,
    private readonly folder: JobFolder,
    private readonly files: RunFiles,
    private readonly job: Dispatched,
  ) {
    const isCurrent = !folder.earlier || folder.earlier.plan.revision === REVISION;
    this.asksWorkers = isCurrent && readsByWindows(job.options, job.inputs);
  }

  static async open(queue: Submitter, folder: JobFolder, job: Dispatched): Promise<Dispatcher> {
    const path = isRemote(folder.path) ? folder.path : await realpath(folder.path);
    const files = new RunFiles(path, randomUUID(), new Places({ signal: job.options.signal }));
    return new Dispatcher(queue, folder, files, job);
  }

  /** Has the workers survey the input, and one of them make the plan. */
  async survey(needsFacts: boolean): Promise<void> {
    if (!this.asksWorkers) return;
    const { files } = this;
    const { options, inputs, pins, largest, warn } = this.job;
    const sent: Record<string, unknown> = Object.fromEntries(
      SENT_OPTIONS.map((name) => [name, options[name]]),
    );
    const portable = async (path: string): Promise<string> =>
      files.portable(await withoutLinks(path));
    for (const name of INPUT_OPTIONS)
      if (typeof options[name] === 'string') sent[name] = await portable(options[name]);
    const { begun, data } = this.folder.earlier ?? {};
    const blocks = surveyBlocks(inputs, largest, data);
    await files.write('order', {
      revision: REVISION,
      options: {
        ...sent,
        signal: undefined,
        onProgress: undefined,
        uncertainty: options.uncertainty && 'unused',
      },
      begun,
      data,
      pins: await Promise.all(
        [...pins].map(async ([path, stamp]) => [await portable(path), stamp]),
      ),
      shape: inputs.values.shape,
      settings: inputs.request.settings,
      needsFacts,
      largest,
      blocks,
    });
    const began = performance.now();
    const surveyed = await this.surveyInBlocks(blocks);
    this.findings = surveyed && (await this.gather('plan', 1, () => files.read('findings')))?.[0];
    this.surveySeconds = (performance.now() - began) / 1000;
    if (!surveyed || !this.findings) return;
    for (const [path, stamp] of this.findings.pins)
      if (!pins.has(files.local(path))) pins.set(files.local(path), stamp);
    for (const warning of new Set([...surveyed, this.findings].flatMap((it) => it.warnings)))
      if (!inputs.files.some((file) => file.warnings.includes(warning))) warn(warning);
  }

  private async surveyInBlocks(blocks: readonly Window[]): Promise<Seen[] | undefined> {
    const { files, job } = this;
    const results = await this.gather('survey', blocks.length, (i) => files.read(`surveyed-${i}`));
    if (!results?.length) return results;
    const merged = await mergeBlocks(results, job.inputs, job.largest);
    await files.write('merged', merged);
    const count = merged.coarse?.blocks.length ?? 0;
    return (await this.gather('reduce', count, (i) => files.read(`reduced-${i}`))) && results;
  }

  /** Undefined if the workers leave any of these tasks: whatever keeps them from it, the submitter can do it itself. */
  private async gather<Result>(
    task: TaskMessage['task'],
    count: number,
    read: (index: number) => Promise<Result | undefined>,
  ): Promise<Result[] | undefined> {
    const results: Result[] = [];
    let gathered = 0;
    let isLeft = false;
    await this.run([...Array(count).keys()], {
      name: () => 'The survey',
      message: (index) => this.message(task, index),
      async collect(index) {
        const result = await read(index);
        if (result === undefined) return isLeft;
        results[index] = result;
        gathered++;
        return true;
      },
      takeBack: () => (isLeft = true),
    });
    return gathered === count ? results : undefined;
  }

  /** Resolves when every remaining tile is in the job folder. */
  solve({ store: tiles, tally, readTile }: Work<FolderTiles>): Promise<void> {
    const [declined, staged] = [new Set<number>(), new Set<number>()];
    const isDirect = (tile: number): boolean => this.findings !== undefined && !declined.has(tile);
    return this.run(tally.remaining(), {
      name: (tile) => `Tile ${tile}`,
      message: async (tile) => {
        if (isDirect(tile)) return this.message('solve', tile);
        if (!staged.has(tile)) {
          const { data } = await readTile(tile);
          await tiles.saveInput(tile, data).finally(() => discard(data));
          staged.add(tile);
        }
        return { version: 1, job: tiles.id, folder: this.files.folder, tile };
      },
      async collect(tile) {
        const summary = await tiles.summaryOf(tile, isDirect(tile));
        if (!summary) return false;
        if (staged.delete(tile)) await tiles.removeInput(tile);
        tally.finish(tile, summary);
        return true;
      },
      takeBack: (tile, isDeclined) => isDeclined && declined.add(tile).has(tile),
      isStaged: () => !this.findings || declined.size > 0,
      onIdle: () => tally.idle(),
    });
  }

  /** Has the workers write an output, once all tiles are solved. Resolves to its warnings, or to undefined if they cannot. */
  async write(
    { layer, toFile, request, output }: Destination,
    tiles: FolderTiles,
    add: Add,
  ): Promise<string[] | undefined> {
    const { files } = this;
    if (!this.findings || !FORMATS[output.format].marks) return undefined;
    // Sharing removes an earlier store from a bucket.
    if (request.force) for (const file of this.job.inputs.files) await file.checkUnchanged?.();
    const shared = await shareTensor(output.path, request);
    if (!shared) return undefined;
    const { share } = add(shared);
    // The plan's own tiles may be those of a small mosaic.
    const spans = cutShape(this.job.inputs.values.shape, tiles.plan.settings, this.job.largest);
    const windows = partsOf(output.shape, share.unit, largestTile({ spans }), toFile);
    const parts: Parts = { layer, toFile, share, windows };
    const folder = files.portable(await withoutLinks(share.folder));
    await files.write(`parts-${layer}`, { ...parts, share: { ...share, folder } });
    const [declined, own] = [new Set<number>(), new Turns()];
    const results: Written[] = [];
    await this.run([...windows.keys()], {
      name: (index) => `Part ${index} of ${output.path}`,
      message: (index) => this.message('write', index, layer),
      collect: async (index) => {
        const written = await (declined.has(index)
          ? own.take(() => writeOne(parts, index, tiles, this.job.inputs))
          : files.read(`written-${layer}-${index}`));
        if (written) results[index] = written;
        return written !== undefined;
      },
      takeBack: (index, isDeclined) => isDeclined && declined.add(index).has(index),
    });
    await shared.finish();
    // Each part judges the harm of rounding by itself.
    const warned = results.filter(({ warnings }) => warnings.length > 0);
    return [
      ...(warned.length > results.length / 2 ? warned[0].warnings : []),
      ...clampWarnings(sum(results.map(({ clamped }) => clamped)), shared.output, request),
    ];
  }

  private message(task: TaskMessage['task'], index = 0, layer = 0): TaskMessage {
    return { version: 2, run: this.files.id, folder: this.files.folder, task, index, layer };
  }

  private run(indices: number[], batch: Omit<Batch, 'folder' | 'warn'>): Promise<void> {
    return this.queue.run(indices, { ...batch, folder: this.files.folder, warn: this.job.warn });
  }
}
