/** A run whose input a worker has opened for itself, and the tasks that it does on it. */
import { tmpdir } from 'node:os';
import { TctvError } from '../../core/errors.js';
import type { Resources } from '../../core/machine.js';
import { sum } from '../../core/statistics.js';
import type { Window } from '../../core/window.js';
import { corrupt } from '../../formats/storage/failures.js';
import { Places } from '../../formats/storage/places.js';
import { Lanes } from '../../recovery/executors/lanes.js';
import { tileReader } from '../../recovery/pipeline.js';
import { markedSource } from '../../recovery/request/marking.js';
import { isLeaveWord } from '../../recovery/request/unobserved.js';
import { CoarseMeans } from '../../recovery/survey/coarse-means.js';
import { Tally } from '../../recovery/survey/tally.js';
import { fitThreads, RUNTIME_BYTES } from '../../recovery/tiles/memory.js';
import { makePlan, type Passes } from '../../recovery/tiles/plan.js';
import { QUEUE_BYTES } from '../allowance.js';
import { checkDiskSpace } from '../disk.js';
import { FolderTiles } from '../folder/folder-tiles.js';
import { fingerprint, hashPieces } from '../folder/identity.js';
import { readPlanFile } from '../folder/plan-file.js';
import { freshOutline, openInputs, type Inputs } from '../inputs.js';
import { readingFor } from '../legacy/reading.js';
import { checkFileOptions, INPUT_OPTIONS, type FileOptions } from '../options.js';
import { surveyForOutputs } from '../outputs.js';
import { Declined, type TaskMessage } from '../queue/message.js';
import { findFolder } from '../queue/root.js';
import { checkPlan, checkRevision, solveAndSave } from '../queue/serve-tile.js';
import { RunFiles, spelt, type Merged, type Order, type Parts, type Seen } from './order.js';
import { writeOne } from './write.js';

function blockAt(blocks: readonly Window[], index: number): Window {
  if (index >= blocks.length) throw new Declined('The run has no such block.');
  return blocks[index];
}

/** Each task resolves to false if it was done already. */
export class OpenRun {
  private merged?: Merged;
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

  private get threads(): number {
    const { inputs, order } = this;
    return fitThreads(
      freshOutline(inputs, order.largest),
      inputs.request.resources,
      this.heldBytes,
    );
  }

  /** With the pins from one of them on. */
  private seen(first = 0): Seen {
    const { files, inputs, pins } = this;
    return {
      pins: [...pins].slice(first).map(([path, stamp]) => [files.portable(path), stamp]),
      warnings: inputs.files.flatMap(({ warnings }) => warnings),
    };
  }

  async survey(index: number): Promise<boolean> {
    const { files, inputs, order } = this;
    if (await files.read(`surveyed-${index}`)) return false;
    const [{ values, request }, block] = [inputs, blockAt(order.blocks, index)];
    // An earlier block has reported those that it pinned.
    const known = this.pins.size;
    const hashes = await hashPieces(values, request, block);
    const tally = order.begun === undefined ? new Tally(values.shape, request) : undefined;
    await tally?.read(values, this.threads, block);
    await inputs.checkUnchanged();
    await files.write(`surveyed-${index}`, { hashes, tally: tally?.state, ...this.seen(known) });
    return true;
  }

  async reduce(index: number): Promise<boolean> {
    const { files, inputs } = this;
    if (await files.read(`reduced-${index}`)) return false;
    const { coarse } = (await this.openMerged()) ?? {};
    if (!coarse) throw new Declined('The run has ended.');
    const [{ values }, { settings, gapRules }] = [inputs, inputs.request];
    const means = new CoarseMeans(values.shape, settings.kind, coarse.cells);
    await means.read(markedSource(values, gapRules), undefined, blockAt(coarse.blocks, index));
    await inputs.checkUnchanged();
    await files.write(`reduced-${index}`, means.state);
    return true;
  }

  /** Fits the scene model, after making any pass over the input that was not made in blocks. */
  async plan(): Promise<boolean> {
    const { files, inputs, order, threads } = this;
    if (await files.read('findings')) return false;
    const { values, request } = inputs;
    const merged = await this.openMerged();
    if (!merged || order.needsFacts) {
      await checkDiskSpace(
        inputs.files.map(({ scratchBytes }) => ({ folder: tmpdir(), bytes: scratchBytes })),
      );
    }
    const facts = order.needsFacts ? await surveyForOutputs(inputs) : undefined;
    const data = merged?.data ?? (await fingerprint(values, request, order.data));
    await using lanes = new Lanes({ threads, lanes: 1 });
    const plan =
      order.begun === undefined
        ? await makePlan(values, request, threads, lanes, order.largest, await this.passes(merged))
        : undefined;
    await inputs.checkUnchanged();
    await files.write('findings', { data, plan, facts, ...this.seen() });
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

  async write(index: number, layer: number): Promise<boolean> {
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

  private async openMerged(): Promise<Merged | undefined> {
    if (this.merged) return this.merged;
    this.merged = await this.files.read('merged');
    this.files.adopt(this.pins, this.merged?.pins ?? []);
    return this.merged;
  }

  private async passes({ tally, coarse }: Partial<Merged> = {}): Promise<Passes> {
    const { files, inputs } = this;
    const means = coarse?.blocks.map(async (_, index) => {
      const reduced = await files.read(`reduced-${index}`);
      if (!reduced) throw new Declined('The run has ended.');
      return reduced;
    });
    return {
      means: means && (await Promise.all(means)),
      tally: tally && new Tally(inputs.values.shape, inputs.request).merge(tally),
    };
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
    files.adopt(pins, findings.pins);
    return (this.tiles = new FolderTiles(files.folder, content, { roots }));
  }
}
