/** A worker's side of the tasks for which it opens the job's input itself. */
import { tmpdir } from 'node:os';
import { TctvError, type ErrorCode } from '../../core/errors.js';
import type { Resources } from '../../core/machine.js';
import { sum } from '../../core/statistics.js';
import { changed, corrupt } from '../../formats/storage/failures.js';
import { Places } from '../../formats/storage/places.js';
import { Lanes } from '../../recovery/executors/lanes.js';
import { tileReader } from '../../recovery/pipeline.js';
import { isLeaveWord } from '../../recovery/request/unobserved.js';
import { cutShape } from '../../recovery/tiles/cut.js';
import { fitThreads, RUNTIME_BYTES } from '../../recovery/tiles/memory.js';
import { makePlan } from '../../recovery/tiles/plan.js';
import { QUEUE_BYTES } from '../allowance.js';
import { checkDiskSpace } from '../disk.js';
import { FolderTiles } from '../folder/folder-tiles.js';
import { fingerprint } from '../folder/identity.js';
import { readPlanFile } from '../folder/plan-file.js';
import { floatOfInput, openInputs, type Inputs } from '../inputs.js';
import { readingFor } from '../legacy/reading.js';
import { checkFileOptions, INPUT_OPTIONS, type FileOptions } from '../options.js';
import { surveyForOutputs } from '../outputs.js';
import { Declined, Verdict, type TaskMessage } from '../queue/message.js';
import { findFolder } from '../queue/root.js';
import { checkPlan, checkRevision, solveAndSave } from '../queue/serve-tile.js';
import { RunFiles, spelt, type Order, type Parts } from './order.js';
import { writeOne } from './write.js';

/** A run's input stays open between its tasks, until its cache on the disk is this large, or no task has come for so long. */
const KEPT = { bytes: 1 << 30, milliseconds: 5000 };

/** What is wrong with the data, and would be for any worker. */
const VERDICTS: readonly ErrorCode[] = [
  'INPUT_CHANGED',
  'CORRUPT_FILE',
  'UNSUPPORTED_FORMAT',
  'INVALID_OPTION',
  'NOT_FINITE',
  'NOTHING_OBSERVED',
  'NOTHING_MISSING',
];

/** What this worker lacks, and the submitter may have. */
const LACKS: readonly ErrorCode[] = [
  'ACCESS_DENIED',
  'FILE_NOT_FOUND',
  'CANNOT_WRITE',
  'OUT_OF_MEMORY',
  'DISK_FULL',
];

/** One run, as this worker has opened it. */
class OpenRun {
  private tiles?: FolderTiles;
  private readonly parts = new Map<number, Parts>();

  private constructor(
    readonly files: RunFiles,
    private readonly order: Order,
    private readonly inputs: Inputs,
    private readonly pins: Map<string, string>,
    private readonly roots: readonly string[],
  ) {}

  static async open(
    { run, folder }: TaskMessage,
    roots: readonly string[],
    resources: Resources,
  ): Promise<OpenRun> {
    const places = new Places({ roots });
    const [files, order] = await findFolder(roots, folder, async (own) => {
      const found = new RunFiles(own, run, places);
      const content = await found.read('order');
      return content && ([found, content] as const);
    });
    checkRevision(order, files.folder);
    const pins = new Map(order.pins.map(([path, stamp]) => [files.local(path), stamp]));
    const given = { ...order.options, ...resources, output: 'unused', allowRemote: true };
    for (const name of INPUT_OPTIONS) {
      const path = given[name];
      if (typeof path === 'string' && !isLeaveWord(path)) given[name] = files.local(path);
    }
    // Its files would be read without regard to the roots.
    if (Array.isArray(given.transform)) throw new Declined('The transform is a list of matrices.');
    const inputs = await openInputs(checkFileOptions(given as FileOptions), tmpdir(), {
      ...readingFor(order.begun),
      roots,
      pins,
    }).catch((error: unknown) => {
      // The submitter could open it, so the fault is in what this worker sees.
      throw error instanceof TctvError && error.code !== 'IO_FAILED'
        ? new Declined(error.message)
        : error;
    });
    const isSame =
      spelt([inputs.values.shape, inputs.request.settings]) ===
      spelt([order.shape, order.settings]);
    if (isSame && inputs.files.every(({ isWindowed }) => isWindowed))
      return new OpenRun(files, order, inputs, pins, roots);
    await inputs[Symbol.asyncDispose]();
    throw new Declined(
      isSame ? 'The input must be unpacked as a whole.' : 'The input reads otherwise here.',
    );
  }

  get cachedBytes(): number {
    return (
      sum(this.inputs.files.map((file) => file.cachedBytes?.() ?? 0)) +
      (this.tiles?.places.cache.bytes ?? 0)
    );
  }

  private get heldBytes(): number {
    return RUNTIME_BYTES + QUEUE_BYTES + sum(this.inputs.files.map((file) => file.residentBytes));
  }

  /** Reads all the input once: for its fingerprint, the survey and the fit. */
  async plan(): Promise<boolean> {
    const { files, inputs, order } = this;
    if (await files.read('findings')) return false;
    const { values, request } = inputs;
    const [{ shape }, { settings, gapRules }] = [values, request];
    const outline = {
      shape,
      settings,
      float: floatOfInput(inputs),
      spans: cutShape(shape, settings, order.largest),
    };
    const threads = fitThreads(outline, request.resources, this.heldBytes);
    await checkDiskSpace(
      inputs.files.map(({ scratchBytes }) => ({ folder: tmpdir(), bytes: scratchBytes })),
    );
    const facts = order.needsFacts ? await surveyForOutputs(inputs) : undefined;
    const data = await fingerprint(values, gapRules);
    await using lanes = new Lanes({ threads, lanes: 1 });
    const plan =
      order.begun === undefined
        ? await makePlan(values, request, threads, lanes, order.largest)
        : undefined;
    await inputs.checkUnchanged();
    await files.write('findings', {
      data,
      plan,
      facts,
      pins: [...this.pins].map(([path, stamp]) => [files.portable(path), stamp]),
      warnings: inputs.files.flatMap(({ warnings }) => warnings),
    });
    return true;
  }

  async solve(tile: number): Promise<boolean> {
    const [tiles, { values, request, checkUnchanged }] = [await this.openTiles(), this.inputs];
    return solveAndSave(tiles, tile, request.resources, this.heldBytes, async () => {
      const input = await tileReader(tiles.plan, values, request)(tile);
      await checkUnchanged();
      return input;
    });
  }

  async write(layer: number, index: number): Promise<boolean> {
    const { files, inputs } = this;
    if (await files.read(`written-${layer}-${index}`)) return false;
    const parts = this.parts.get(layer) ?? (await files.read(`parts-${layer}`));
    if (!parts) throw new Declined('The run has ended.');
    this.parts.set(layer, parts);
    const share = { ...parts.share, folder: files.local(parts.share.folder) };
    const written = await writeOne({ ...parts, share }, index, await this.openTiles(), inputs);
    await inputs.checkUnchanged();
    await files.write(`written-${layer}-${index}`, written);
    return true;
  }

  async close(): Promise<void> {
    await Promise.allSettled([this.inputs[Symbol.asyncDispose](), this.tiles?.close()]);
  }

  /** From here on, every file of the input must be as the survey found it. */
  private async openTiles(): Promise<FolderTiles> {
    if (this.tiles) return this.tiles;
    const { files, pins, roots } = this;
    const [content, findings] = [
      await readPlanFile(files.folder, new Places({ roots })),
      await files.read('findings'),
    ];
    if (!content || !findings) throw new Declined('The run has ended.');
    if (content.data !== findings.data)
      throw corrupt(files.folder, 'its plan is of other data than was surveyed');
    await checkPlan(content.plan, files.folder);
    for (const [given, stamp] of findings.pins) {
      const path = files.local(given);
      if ((pins.get(path) ?? stamp) !== stamp) throw changed(path);
      pins.set(path, stamp);
    }
    return (this.tiles = new FolderTiles(files.folder, content, { roots }));
  }
}

/** Serves one task at a time. */
export class TaskServer {
  private run?: OpenRun;
  private idle?: NodeJS.Timeout;

  constructor(
    private readonly roots: readonly string[],
    private readonly resources: Resources,
  ) {}

  /** Resolves to the job's folder, unless the task was done already. */
  async serve(message: TaskMessage): Promise<string | undefined> {
    clearTimeout(this.idle);
    const { task, index, layer } = message;
    try {
      if (this.run?.files.id !== message.run || this.run.cachedBytes > KEPT.bytes)
        await this.close();
      const run = (this.run ??= await OpenRun.open(message, this.roots, this.resources));
      const isNew = await (task === 'plan'
        ? run.plan()
        : task === 'solve'
          ? run.solve(index)
          : run.write(layer, index));
      this.idle = setTimeout(() => void this.close(), KEPT.milliseconds).unref();
      return isNew ? run.files.folder : undefined;
    } catch (error) {
      const wasOpen = this.run !== undefined;
      await this.close();
      if (!wasOpen || !(error instanceof TctvError)) throw error;
      if (VERDICTS.includes(error.code)) throw new Verdict(error);
      throw LACKS.includes(error.code) ? new Declined(error.message) : error;
    }
  }

  async close(): Promise<void> {
    const { run } = this;
    clearTimeout(this.idle);
    this.run = undefined;
    await run?.close();
  }
}
