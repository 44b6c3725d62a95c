/** Files as the pipeline's source and sink, with a job folder or a spool for the tiles between. */
import { basename, resolve } from 'node:path';
import { TctvError } from '../core/errors.js';
import { createTensor } from '../formats/create.js';
import { stagedFor } from '../formats/delivery.js';
import { checkFolderOf } from '../formats/output.js';
import { isRemote, parentOf, shown } from '../formats/storage/address.js';
import { guarded } from '../formats/storage/failures.js';
import { together, type Add } from '../formats/together.js';
import { runPipeline, type Route, type Solving } from '../recovery/pipeline.js';
import type { Report } from '../recovery/report.js';
import { withMemory } from '../recovery/tiles/admission.js';
import type { Outline } from '../recovery/tiles/plan.js';
import { fitMemory } from './allowance.js';
import { checkDiskSpace, diskFor, diskNeeds } from './disk.js';
import type { FolderTiles } from './folder/folder-tiles.js';
import { checkSameRequest, fingerprint } from './folder/identity.js';
import { JobFolder } from './folder/job-folder.js';
import { alphaWarning, freshOutline, openInputs, type Inputs } from './inputs.js';
import { readingFor } from './legacy/reading.js';
import { resumedSettings } from './legacy/settings.js';
import type { FileOptions, FileReport } from './options.js';
import {
  checkOutputs,
  fillOutput,
  needsFacts,
  outputView,
  surveyForOutputs,
  type Destination,
} from './outputs.js';
import type { Submitter } from './queue/submitter.js';
import { parseRedisUrl } from './queue/url.js';
import { describeFiles, stageReport } from './report-file.js';
import {
  SECOND_LAYER,
  RESULT_LAYER,
  ScratchTiles,
  storeBytes,
  type StoredTiles,
  type TileReader,
} from './stored-tiles.js';
import type { Dispatched, Dispatcher } from './tasks/dispatch.js';
import { ALPHA_ADVICE } from './transparency.js';

/** A job that has passed every check. */
interface Job {
  options: FileOptions;
  inputs: Inputs;
  destinations: readonly Destination[];
  warnings: string[];
}

/** Has other processes write an output. Resolves to its warnings, or to undefined if they cannot. */
type Delegate<Tiles> = (
  destination: Destination,
  tiles: Tiles,
  add: Add,
) => Promise<string[] | undefined>;

/** The result is staged first and so appears last: whoever waits for it finds the rest too. */
function fileRoute<Tiles extends StoredTiles>(
  job: Job,
  delegate?: Delegate<Tiles>,
): Omit<Route<Tiles, Report>, 'openStore' | 'delegate'> {
  const { options, inputs, destinations, warnings } = job;
  const { task, input, signal } = options;
  // Some warnings come only as the numbers are read.
  const relay = (): void => {
    for (const warning of inputs.files.flatMap((file) => file.warnings))
      if (!warnings.includes(warning)) warn(job, warning);
  };
  return {
    source: inputs.values,
    checkUnchanged: inputs.checkUnchanged,
    onProgress(progress) {
      relay();
      inputs.request.onProgress?.(progress);
    },
    sink: (store, { saved, report: makeReport }) =>
      together(async (add) => {
        const tiles: TileReader = {
          plan: store.plan,
          read: (tile, ...what) => saved(tile).then(() => store.read(tile, ...what)),
        };
        for (const destination of destinations) {
          const delegated = await delegate?.(destination, store, add);
          warnings.push(...(delegated ?? []));
          if (delegated) continue;
          const writer = add(await createTensor(destination.output.path, destination.request));
          warnings.push(...(await fillOutput(writer, destination, tiles, inputs)));
          warnings.push(...(await writer.finish()));
        }
        for (const file of inputs.files) await file.checkUnchanged?.();
        relay();
        const report = await makeReport(warnings);
        if (options.report === undefined) return report;
        const content = {
          title: basename(shown(input)),
          ...describeFiles(inputs, destinations[0].output),
          after: outputView(tiles, RESULT_LAYER, inputs),
          outliers: task === 'denoise' ? outputView(tiles, SECOND_LAYER, inputs) : undefined,
          uncertainty: tiles.plan.settings.uncertainty && outputView(tiles, SECOND_LAYER, inputs),
          report,
          signal,
        };
        add(await stagedFor(options.report, (path) => stageReport(path, content), signal));
        return report;
      }, options),
  };
}

function warn({ options, warnings }: Pick<Job, 'options' | 'warnings'>, message: string): void {
  if (!warnings.includes(message)) warnings.push(message);
  try {
    options.onWarning?.(message);
  } catch (cause) {
    const text = 'The recovery stopped because onWarning threw.';
    throw new TctvError('CALLBACK_FAILED', text, { cause });
  }
}

function folderRoute(
  job: Job,
  folder: JobFolder,
  workers?: Dispatcher,
): Route<FolderTiles, FileReport> {
  const { values, request } = job.inputs;
  const files = fileRoute<FolderTiles>(job, workers && ((...what) => workers.write(...what)));
  const findings = workers?.findings;
  return {
    ...files,
    async openStore(plan) {
      const data = findings?.data ?? (await fingerprint(values, request, folder.earlier?.data));
      return folder.begin(data, async (earlier) => findings?.plan ?? plan(earlier));
    },
    delegate: workers && ((work) => workers.solve(work)),
    async sink(tiles, solving) {
      const withSurvey: Solving['report'] = async (warnings) => {
        const own = await solving.report(warnings);
        return { ...own, seconds: own.seconds + (workers?.surveySeconds ?? 0) };
      };
      const report = await files.sink(tiles, { ...solving, report: withSurvey });
      const keep = job.options.job !== undefined;
      await folder.finish(keep);
      return keep ? { ...report, job: { folder: folder.path, reused: tiles.reused.size } } : report;
    },
  };
}

async function connectSubmitter({ redis, signal }: FileOptions): Promise<Submitter | undefined> {
  if (redis === undefined) return undefined;
  const address = parseRedisUrl(redis);
  const { Submitter } = await import('./queue/submitter.js');
  return Submitter.connect(address, signal);
}

async function openDispatcher(
  submitter: Submitter,
  folder: JobFolder,
  job: Dispatched,
): Promise<Dispatcher> {
  return (await import('./tasks/dispatch.js')).Dispatcher.open(submitter, folder, job);
}

/** An earlier plan stands, even where this release would cut the data otherwise. */
function outlineOf(
  asked: FileOptions,
  inputs: Inputs,
  folder?: JobFolder,
  largest?: number,
): Outline {
  if (!folder?.earlier) return freshOutline(inputs, largest);
  const { plan } = folder.earlier;
  const settings = resumedSettings(asked, inputs.request.settings, folder.earlier);
  checkSameRequest(folder.path, plan, inputs.values.shape, settings);
  return plan;
}

/** Runs a job whose options have passed `checkFileOptions`. `largest` overrides a tile's entries. */
export async function runJob(options: FileOptions, largest?: number): Promise<FileReport> {
  const { output, signal } = options;
  await guarded('write', output, signal, () => checkFolderOf(output, signal));
  await using submitter = await connectSubmitter(options);
  const folderPath =
    options.job ??
    (submitter && `${isRemote(output) ? output.replace(/\/$/, '') : resolve(output)}.job`);
  await using folder =
    folderPath === undefined ? undefined : await JobFolder.open(folderPath, signal);
  const scratch = diskFor(folderPath ?? parentOf(output));
  const pins = new Map<string, string>();
  await using inputs = await openInputs(options, scratch, {
    ...readingFor(folder?.earlier?.begun),
    pins,
  });

  // Whatever can be refused is refused before the data is read.
  const destinations = await checkOutputs(options, inputs);
  const outputs = destinations.map((destination) => destination.output);
  const outline = outlineOf(options, inputs, folder, largest);
  const { request } = inputs;
  const { crew, bytes, budget } = fitMemory(outline, inputs, outputs, !!submitter);
  // A job folder keeps the outliers, since the run that resumes it may ask for them.
  const dropsOutliers = !folder && outputs.length === 1 && options.report === undefined;
  const bytesLeft = storeBytes(outline, dropsOutliers) - ((await folder?.bytesHeld()) ?? 0);
  const tiles = { folder: folderPath ?? scratch, bytes: bytesLeft };
  const checkDisk = (isDirect = false): Promise<void> =>
    checkDiskSpace(diskNeeds(inputs.files, outputs, tiles, isDirect));
  const warnings: string[] = [];
  const tell = (text: string): void => warn({ options, warnings }, text);
  const dispatched = { options, inputs, pins, largest, warn: tell };
  const workers = submitter && folder && (await openDispatcher(submitter, folder, dispatched));
  await checkDisk(workers?.asksWorkers);

  const work = async (): Promise<FileReport> => {
    const isSurveyed = needsFacts(inputs, destinations);
    await workers?.survey(isSurveyed);
    if (workers?.asksWorkers && !workers.findings) await checkDisk();
    const facts = isSurveyed
      ? (workers?.findings?.facts ?? (await surveyForOutputs(inputs)))
      : undefined;
    const fitted = facts ? await checkOutputs(options, inputs, facts) : destinations;
    warnings.unshift(...fitted.flatMap(({ output }) => output.warnings));
    const alpha = await alphaWarning(inputs);
    if (alpha) warnings.push(alpha);
    const job = { options, inputs, destinations: fitted, warnings };
    const openStore = ScratchTiles.opener(scratch, dropsOutliers, signal);
    try {
      return await (folder
        ? runPipeline(folderRoute(job, folder, workers), request, crew, largest)
        : runPipeline({ ...fileRoute(job), openStore }, request, crew, largest));
    } catch (error) {
      if (!alpha || !(error instanceof TctvError) || error.code !== 'NOTHING_MISSING') throw error;
      throw new TctvError(error.code, `${error.message} ${ALPHA_ADVICE}`);
    }
  };
  return await withMemory(bytes, signal, work, budget);
}
