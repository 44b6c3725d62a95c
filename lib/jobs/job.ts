/** A recovery from file to file: open → check → plan → tiles → blend and write → report. */
import { basename, dirname, resolve } from 'node:path';
import { TctvError } from '../core/errors.js';
import type { FloatArray, Tensor } from '../core/tensor.js';
import { createTensor } from '../formats/create.js';
import { checkFolderOf } from '../formats/output.js';
import { guarded } from '../formats/storage/failures.js';
import { together } from '../formats/together.js';
import { makeReport } from '../recovery/report.js';
import { markedSource } from '../recovery/request/gaps.js';
import { withMemory } from '../recovery/tiles/admission.js';
import { cutShape, tileCount, tileWindow } from '../recovery/tiles/cut.js';
import { makePlan, type Plan } from '../recovery/tiles/plan.js';
import type { TileSummary } from '../recovery/tiles/solve.js';
import { fitMemory } from './allowance.js';
import { checkDiskSpace } from './disk.js';
import type { FolderTiles } from './folder/folder-tiles.js';
import { checkSameRequest, fingerprint } from './folder/identity.js';
import { JobFolder } from './folder/job-folder.js';
import { openInputs, type Inputs } from './inputs.js';
import type { FileOptions } from './options.js';
import { checkOutputs, fillOutput, fitOutputs, type Destination } from './outputs.js';
import { Tally } from './progress.js';
import type { Submitter } from './queue/submitter.js';
import { parseRedisUrl } from './queue/url.js';
import type { FileReport } from './recover-file.js';
import { stagePage } from './report-file.js';
import {
  blendedLayer,
  OUTLIER_LAYER,
  RESULT_LAYER,
  ScratchTiles,
  solveAndSave,
  storeBytes,
  type Outline,
  type TileStore,
} from './scratch-tiles.js';

/** A job that has passed every check. */
class Job {
  private readonly warnings: string[];
  private seconds = 0;

  constructor(
    private readonly options: FileOptions,
    private readonly inputs: Inputs,
    private readonly destinations: readonly Destination[],
    private readonly threads: number,
    private readonly largest?: number,
  ) {
    const ofOutputs = destinations.flatMap(({ output }) => output.warnings);
    this.warnings = [...inputs.request.warnings, ...ofOutputs];
  }

  async runOnce(scratch: string): Promise<FileReport> {
    await using tiles = await ScratchTiles.create(await this.plan(), scratch, this.options.signal);
    const tally = this.startTally(tiles, new Map());
    await this.solveHere(tiles, tally);
    return await this.write(tiles, tally);
  }

  async runIn(folder: JobFolder, submitter?: Submitter): Promise<FileReport> {
    const { values, request } = this.inputs;
    const data = await fingerprint(values, request.gapRules, request.signal);
    const tiles = await folder.begin(data, () => this.plan());
    const finished = new Map<number, TileSummary>();
    for (let tile = 0; tile < tileCount(tiles.plan); tile++) {
      const summary = await tiles.summaryOf(tile);
      if (summary) finished.set(tile, summary);
    }
    const job = { folder: folder.path, reused: finished.size };
    const tally = this.startTally(tiles, finished);
    await (submitter ? this.solveOnWorkers(submitter, tiles, tally) : this.solveHere(tiles, tally));
    const report = await this.write(tiles, tally);
    const keep = this.options.job !== undefined;
    await folder.finish(keep);
    return keep ? { ...report, job } : report;
  }

  private async plan(): Promise<Plan> {
    const { values, request } = this.inputs;
    const { gapRules, settings, signal } = request;
    let reading = 0;
    const timed: typeof values = {
      shape: values.shape,
      async read(window) {
        const began = performance.now();
        return values.read(window).finally(() => (reading += performance.now() - began));
      },
    };
    const began = performance.now();
    const control = { threads: this.threads, signal };
    const plan = await makePlan(timed, gapRules, settings, control, this.largest);
    this.seconds += (performance.now() - began - reading) / 1000;
    await this.inputs.checkUnchanged();
    return plan;
  }

  private startTally({ plan }: TileStore, finished: Map<number, TileSummary>): Tally {
    const tally = new Tally(tileCount(plan), finished, this.inputs.request.onProgress);
    tally.announce();
    return tally;
  }

  /** A tile that was cut from a changed file would spoil the job folder for good. */
  private async readTile({ plan }: TileStore, tile: number): Promise<Tensor<FloatArray>> {
    const { values, request } = this.inputs;
    const marked = markedSource(values, request.gapRules, request.signal);
    const input = await marked.read(tileWindow(plan, tile));
    await this.inputs.checkUnchanged();
    return input;
  }

  private async solveHere(tiles: TileStore, tally: Tally): Promise<void> {
    const { signal } = this.options;
    const control = { threads: this.threads, signal, onProgress: tally.withinTile };
    for (const tile of tally.remaining()) {
      const input = await this.readTile(tiles, tile);
      const { summary, seconds } = await solveAndSave(tiles, tile, input, control);
      this.seconds += seconds;
      tally.finish(tile, summary);
    }
  }

  private async solveOnWorkers(
    submitter: Submitter,
    tiles: FolderTiles,
    tally: Tally,
  ): Promise<void> {
    const began = performance.now();
    const readTile = (tile: number): Promise<Tensor<FloatArray>> => this.readTile(tiles, tile);
    await submitter.solve({ tiles, tally, readTile, warn: (message) => this.warn(message) });
    this.seconds += (performance.now() - began) / 1000;
  }

  private warn(message: string): void {
    if (!this.warnings.includes(message)) this.warnings.push(message);
    try {
      this.options.onWarning?.(message);
    } catch (cause) {
      throw new TctvError('CALLBACK_FAILED', 'The recovery stopped because onWarning threw.', {
        cause,
      });
    }
  }

  /** The result is staged first and so appears last: whoever waits for it finds the rest too. */
  private write(tiles: TileStore, tally: Tally): Promise<FileReport> {
    const { options, inputs, seconds, threads, warnings } = this;
    const { task, input, force, signal } = options;
    return together(
      async (add) => {
        for (const destination of this.destinations) {
          const writer = add(await createTensor(destination.output.path, destination.request));
          await fillOutput(writer, destination, tiles, inputs);
          warnings.push(...(await writer.finish()));
        }
        const report = makeReport(tiles.plan, tally.summaries(), { seconds, threads, warnings });
        if (options.report === undefined) return report;
        const content = {
          title: basename(input),
          before: markedSource(inputs.values, inputs.request.gapRules, signal),
          after: blendedLayer(tiles, RESULT_LAYER, signal),
          outliers: task === 'denoise' ? blendedLayer(tiles, OUTLIER_LAYER, signal) : undefined,
          wavelengths: inputs.files[0].metadata.wavelengths,
          report,
          signal,
        };
        add(await stagePage(options.report, content));
        return report;
      },
      { force, signal },
    );
  }
}

async function connectSubmitter({ redis, signal }: FileOptions): Promise<Submitter | undefined> {
  if (redis === undefined) return undefined;
  const address = parseRedisUrl(redis);
  const { Submitter } = await import('./queue/submitter.js');
  return Submitter.connect(address, signal);
}

/** An earlier plan stands, even where this release would cut the data otherwise. */
function outlineOf(
  { files, values, request }: Inputs,
  folder?: JobFolder,
  largest?: number,
): Outline {
  const { shape } = values;
  const { settings } = request;
  if (folder?.earlier) {
    checkSameRequest(folder.path, folder.earlier.plan, shape, settings);
    return folder.earlier.plan;
  }
  const { dtype, scaling } = files[0].metadata;
  const float = dtype === 'float32' && !scaling ? 'float32' : 'float64';
  return { shape, settings, float, spans: cutShape(shape, settings, largest) };
}

/** Runs a job whose options have passed `checkFileOptions`. `largest` overrides a tile's entries. */
export async function runJob(options: FileOptions, largest?: number): Promise<FileReport> {
  const { output, signal } = options;
  await guarded('write', output, signal, () => checkFolderOf(output));
  await using submitter = await connectSubmitter(options);
  const folderPath = options.job ?? (submitter && `${resolve(output)}.job`);
  await using folder =
    folderPath === undefined ? undefined : await JobFolder.open(folderPath, signal);
  const scratch = folderPath ?? dirname(output);
  await using inputs = await openInputs(options, scratch);

  // Whatever can be refused is refused before the data is read.
  const destinations = await checkOutputs(options, inputs);
  const outputs = destinations.map((destination) => destination.output);
  const outline = outlineOf(inputs, folder, largest);
  const { resources } = inputs.request;
  const { threads, bytes, budget } = fitMemory(
    outline,
    resources,
    inputs.files,
    outputs,
    !!submitter,
  );
  await checkDiskSpace([
    { folder: scratch, bytes: storeBytes(outline) - ((await folder?.bytesHeld()) ?? 0) },
    ...inputs.files.map(({ scratchBytes }) => ({ folder: scratch, bytes: scratchBytes })),
    ...outputs.map(({ path, diskBytes }) => ({ folder: dirname(path), bytes: diskBytes })),
  ]);

  const work = async (): Promise<FileReport> => {
    const fitted = await fitOutputs(options, inputs, destinations);
    const job = new Job(options, inputs, fitted, threads, largest);
    return folder ? job.runIn(folder, submitter) : job.runOnce(scratch);
  };
  return await withMemory(bytes, signal, work, budget);
}
