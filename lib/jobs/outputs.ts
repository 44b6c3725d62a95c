/** The files that a job writes: checked before it starts, and filled from its tiles. */
import { realpath } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { TctvError } from '../core/errors.js';
import { borrowRoom } from '../core/room.js';
import { mapped } from '../core/source.js';
import { sortingOrder } from '../core/statistics.js';
import type { FloatArray } from '../core/tensor.js';
import { slabs, wholeWindow, type Source, type Window } from '../core/window.js';
import {
  CHANNEL_AXIS,
  checkOutput,
  companionMetadata,
  surveyValues,
  type Metadata,
  type Output,
  type OutputRequest,
  type TensorWriter,
} from '../formats/index.js';
import { FORMATS } from '../formats/common/descriptors.js';
import { isCoded } from '../formats/common/values.js';
import { withAxes } from '../formats/netcdf/axes.js';
import { writerFor } from '../formats/registry.js';
import { isRemote } from '../formats/storage/address.js';
import { floatFor, isFloat, NUMBER_TYPES } from '../formats/storage/numbers.js';
import { markedSource, READ_ENTRIES } from '../recovery/request/marking.js';
import { LEFT, restored } from '../recovery/tiles/left.js';
import { scattered, sceneLayer } from '../recovery/tiles/mosaic.js';
import type { Inputs } from './inputs.js';
import type { FileOptions } from './options.js';
import { checkReportPath } from './report-file.js';
import { Rounding } from './rounding.js';
import { blendedLayer, SECOND_LAYER, RESULT_LAYER, type TileReader } from './stored-tiles.js';
import { writeAlpha } from './transparency.js';
import { reorder, reorderWindow, transposed } from './transposed.js';

export interface Destination {
  layer: number;
  /** The output's axis i is our axis `toFile[i]`. */
  toFile: readonly number[];
  request: OutputRequest;
  output: Output;
}

type Range = OutputRequest['range'];

/** The input's order of axes, unless a bare array goes into a format that needs ours. */
async function orderFor(path: string, { files: [file], order }: Inputs): Promise<number[]> {
  const { format } = await writerFor(path, file.metadata);
  const { format: own } = file.metadata;
  const needsOurs = FORMATS[own].anyOrder && format !== own && FORMATS[format].anyOrder !== 'bare';
  return needsOurs ? [...order.toFile.keys()] : order.toFile;
}

function isUnsigned({ dtype }: Output): boolean {
  return NUMBER_TYPES[dtype].least === 0;
}

/** Outliers and errors are differences: fractional, and with no alpha, no-data value or scaling. */
function differenceRequest(
  metadata: Metadata,
  { shape }: Source,
  range: Range,
  hasGaps?: boolean,
): OutputRequest & { metadata: Metadata } {
  const dtype = floatFor(metadata.dtype);
  return {
    shape,
    metadata: {
      ...companionMetadata(metadata, 'differences'),
      dtype,
      alpha: undefined,
      alphaChannel: undefined,
    },
    isCompanion: true,
    hasGaps,
    range: range && [0, range[1] - range[0]],
  };
}

/** Refuses two outputs under one name, and anything but the result in the place of an input. */
async function checkDistinct(
  inputs: Inputs,
  outputs: readonly (readonly string[])[],
): Promise<void> {
  const identify = async (path: string): Promise<string> =>
    isRemote(path)
      ? path
      : realpath(path).catch(async () => join(await realpath(dirname(path)), basename(path)));
  const [result, ...others] = outputs;
  if (others.length === 0) return;
  const taken = new Set<string>();
  for (const path of [...inputs.files.flatMap(({ files }) => files), ...result]) {
    taken.add(await identify(path));
  }
  for (const path of others.flat()) {
    const identity = await identify(path);
    if (taken.has(identity)) {
      throw new TctvError(
        'INVALID_OPTION',
        `${path} is named for two purposes. Give the outliers (--outliers), the uncertainty (--uncertainty) and the report (--report) names of their own.`,
      );
    }
    taken.add(identity);
  }
}

/** Says how each output will be stored, or why it cannot be. The result comes first. */
export async function checkOutputs(
  options: FileOptions,
  inputs: Inputs,
  { range, hasGaps }: OutputFacts = {},
): Promise<Destination[]> {
  const { output, outliers, uncertainty, report, dtype, force, allowRemote, signal } = options;
  const { absent, ...others } = inputs.files[0].metadata;
  // A completion makes the views that a folder lacks.
  const metadata = options.task === 'complete' ? others : { ...others, absent };
  const shape = reorder(inputs.files[0].shape, inputs.order.toOurs);
  const check = async (
    layer: number,
    path: string,
    own: OutputRequest & { metadata: Metadata },
  ): Promise<Destination> => {
    const toFile = await orderFor(path, inputs);
    const request = {
      ...own,
      shape: reorder(own.shape, toFile),
      metadata: withAxes(own.metadata, reorder(inputs.order.toOurs, toFile)),
      force,
      allowRemote,
      signal,
    };
    return { layer, toFile, request, output: await checkOutput(path, request) };
  };
  const destinations = [
    await check(RESULT_LAYER, output, { shape, metadata, dtype, range, hasGaps }),
  ];
  if (outliers !== undefined) {
    const destination = await check(
      SECOND_LAYER,
      outliers,
      differenceRequest(metadata, inputs.original, range),
    );
    if (isUnsigned(destination.output)) {
      destination.output.warnings.push(
        `${outliers} cannot hold negative numbers, so it shows the size of each outlier. Write .npy or .tif to keep the signs.`,
      );
    }
    destinations.push(destination);
  }
  if (uncertainty !== undefined)
    destinations.push(
      await check(
        SECOND_LAYER,
        uncertainty,
        differenceRequest(metadata, inputs.original, range, options.maxDistance !== undefined),
      ),
    );
  const paths = destinations.map((destination) => destination.output.files);
  if (report !== undefined) {
    await checkReportPath(report, force);
    paths.push([report]);
  }
  await checkDistinct(inputs, paths);
  return destinations;
}

export type OutputFacts = Pick<OutputRequest, 'range' | 'hasGaps'>;

/** Whether the result may have gaps: those that are left or lie in bad bands, and those that are too far. */
function gapsThatStay({ request: { arrangement, gapRules, settings } }: Inputs): {
  keepsGaps: boolean;
  reopens: boolean;
} {
  return {
    keepsGaps: gapRules.leave !== undefined || arrangement.badBands.length > 0,
    reopens: settings.maxDistance !== undefined && Number.isNaN(gapRules.nodata ?? NaN),
  };
}

/** Where a number type changes, the range of the data decides how, and gaps that stay need a way to be marked. */
export function needsFacts(inputs: Inputs, destinations: readonly Destination[]): boolean {
  const { keepsGaps, reopens } = gapsThatStay(inputs);
  return (
    keepsGaps ||
    reopens ||
    destinations.some(({ request, output }) => output.dtype !== request.metadata?.dtype)
  );
}

/** Each fact costs a pass over the data. */
export async function surveyForOutputs(inputs: Inputs): Promise<OutputFacts> {
  const { gapRules, signal } = inputs.request;
  const { keepsGaps, reopens } = gapsThatStay(inputs);
  const { range } = await surveyValues(inputView(inputs), signal);
  if (reopens || !keepsGaps) return { range, hasGaps: reopens };
  const marked = markedSource(inputs.values, gapRules, signal, LEFT);
  const filled = mapped(marked, (value) => (Number.isNaN(value) ? 0 : value), signal);
  const { hasGaps } = await surveyValues(asGiven(filled as Source<FloatArray>, inputs), signal);
  return { range, hasGaps };
}

/** Marked entries in the input's arrangement, with the bad bands and what is left as they came. */
function asGiven(marked: Source<FloatArray>, { original, values, request }: Inputs): Source {
  return request.arrangement.undo(restored(marked, values, request, request.signal), original);
}

/** The input with NaN where it is missing, and what is left as it came. */
function inputView(inputs: Inputs): Source {
  const { gapRules, signal } = inputs.request;
  return asGiven(markedSource(inputs.values, gapRules, signal, LEFT), inputs);
}

/** A layer of the result, blended as it is read, with the marks of what was not filled. */
function markedLayer(
  store: TileReader,
  layer: number,
  { values, request }: Inputs,
): Source<FloatArray> {
  const { gapRules, signal } = request;
  const marked = markedSource(values, gapRules, signal, LEFT);
  return sceneLayer(store.plan, layer, blendedLayer(store, layer, signal), marked, signal);
}

export function outputView(store: TileReader, layer: number, inputs: Inputs): Source {
  const whole = markedLayer(store, layer, inputs);
  return layer === RESULT_LAYER ? asGiven(whole, inputs) : inputs.request.arrangement.undo(whole);
}

/** The input in its own number type with a mosaic's fills put in, if the output stores just those. */
function repairedView(store: TileReader, output: Output, inputs: Inputs): Source | undefined {
  const { mosaic } = store.plan;
  const [{ metadata }] = inputs.files;
  const { arrangement, gapRules, signal } = inputs.request;
  const isPlain =
    arrangement.isPlain && ![metadata, output.metadata].some((it) => isCoded(it) || it.masked);
  if (!mosaic || !isPlain || gapRules.leave || output.dtype !== metadata.dtype) return undefined;
  const { least, most } = NUMBER_TYPES[output.dtype];
  const round = (value: number): number => Math.min(most, Math.max(least, Math.round(value)));
  const solved = blendedLayer(store, RESULT_LAYER, signal);
  const stored = isFloat(output.dtype) ? solved : mapped(solved, round, signal);
  return scattered(mosaic, inputs.values, stored, signal);
}

/** The channels before an alpha channel and those after it, which lie one further on in the file. */
function partsAround(
  shape: readonly number[],
  axis: number,
  alpha = Infinity,
): { part: Window; shift: number }[] {
  const whole = wholeWindow(shape);
  if (!(alpha < shape[axis])) return [{ part: whole, shift: 0 }];
  const after = {
    start: whole.start.with(axis, alpha),
    shape: shape.with(axis, shape[axis] - alpha),
  };
  return [
    { part: { ...whole, shape: shape.with(axis, alpha) }, shift: 0 },
    { part: after, shift: 1 },
  ];
}

/** Blends a layer of the tiles into a window of an output, or into all but its alpha channel. Gives the warnings. */
export async function fillWindow(
  writer: Pick<TensorWriter, 'output' | 'write'>,
  { layer, toFile }: Pick<Destination, 'layer' | 'toFile'>,
  store: TileReader,
  inputs: Inputs,
  within?: Window,
): Promise<string[]> {
  const { signal } = inputs.request;
  const repaired = layer === RESULT_LAYER ? repairedView(store, writer.output, inputs) : undefined;
  let ours = repaired ?? outputView(store, layer, inputs);
  if (layer === SECOND_LAYER && isUnsigned(writer.output)) ours = mapped(ours, Math.abs, signal);
  const theirs = transposed(ours, toFile, signal);
  const isDenoised = layer === RESULT_LAYER && store.plan.settings.task === 'denoise';
  const rounding = isDenoised
    ? Rounding.of(writer.output, inputs.files[0].metadata.dtype)
    : undefined;
  const alpha = layer === RESULT_LAYER ? await inputs.transparency() : undefined;
  const parts = within
    ? [{ part: reorderWindow(within, sortingOrder(toFile)), shift: 0 }]
    : partsAround(ours.shape, toFile[CHANNEL_AXIS], alpha?.channel);
  using room = borrowRoom();
  // Slabs in our order lie in long runs within the tiles, whatever the order of the file.
  for (const { part, shift } of parts) {
    for (const slab of slabs(part, READ_ENTRIES)) {
      const window = reorderWindow(slab, toFile);
      const tensor = await theirs.read(window, room.bytes);
      rounding?.add(tensor.data);
      const start = window.start.map((at, axis) => (axis === CHANNEL_AXIS ? at + shift : at));
      await writer.write({ ...window, start }, tensor);
    }
  }
  return rounding?.warnings(writer.output) ?? [];
}

/** Blends a layer of the tiles into an output. Gives the warnings. */
export async function fillOutput(
  writer: TensorWriter,
  destination: Destination,
  store: TileReader,
  inputs: Inputs,
): Promise<string[]> {
  const [{ layer, toFile }, { signal }] = [destination, inputs.request];
  const warnings = await fillWindow(writer, destination, store, inputs);
  const alpha = layer === RESULT_LAYER ? await inputs.transparency() : undefined;
  if (alpha) {
    const marked = transposed(
      inputs.request.arrangement.undo(markedLayer(store, layer, inputs)),
      toFile,
      signal,
    );
    await writeAlpha(writer, alpha, inputs.alphaUse === 'gaps' ? marked : undefined);
  }
  return warnings;
}
