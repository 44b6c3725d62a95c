/** The work of `tctv damage`. */
import { resolve } from 'node:path';
import { TctvError } from '../core/errors.js';
import { tensorSource } from '../core/source.js';
import { stridesOf, type Tensor } from '../core/tensor.js';
import { damage, type DamageOptions } from '../evaluation/index.js';
import {
  alphaChannelOf,
  checkOutput,
  companionMetadata,
  readTensor,
  surveyValues,
} from '../formats/index.js';
import type { Dtype, NumberArray, OutputRequest } from '../formats/index.js';
import { save, type Saved, type Saving } from './files.js';

export interface DamageRequest extends DamageOptions {
  output: string;
  mask?: string;
  variable?: string;
  dtype?: Dtype;
  force?: boolean;
}

const HARMS = ['keep', 'pattern', 'impulse', 'spikes', 'gaussian', 'stripes'] as const;

/** White, so that a mask can be looked at. */
const KEPT = 255;

function checkRequest(input: string, request: DamageRequest): void {
  if (HARMS.every((name) => request[name] === undefined)) {
    const flags = HARMS.map((name) => `--${name}`).join(', ');
    throw new TctvError('INVALID_OPTION', `No damage was named. Give one or more of ${flags}.`);
  }
  const { mask, output } = request;
  if (mask !== undefined && [input, output].some((path) => resolve(path) === resolve(mask))) {
    throw new TctvError(
      'INVALID_OPTION',
      `${mask} is named for two purposes. Give --mask a name of its own.`,
    );
  }
}

function restoreAlpha(
  damaged: Tensor,
  { data, shape }: Tensor<NumberArray>,
  channel: number,
): void {
  const [, pixelLength, channelLength] = stridesOf(shape);
  for (let start = channel * channelLength; start < data.length; start += pixelLength) {
    damaged.data.set(data.subarray(start, start + channelLength), start);
  }
}

async function recordsGaps(path: string, request: OutputRequest): Promise<boolean> {
  // Any other objection is raised again without the gaps.
  return checkOutput(path, request).then(
    () => true,
    () => false,
  );
}

export async function damageFile(
  input: string,
  request: DamageRequest,
): Promise<Saved & { output: string; mask?: string; missing: number }> {
  checkRequest(input, request);
  const { output, mask, variable, dtype, force, ...harms } = request;
  const { signal } = harms;
  const truth = await readTensor(input, { variable, signal });
  const { shape, metadata } = truth;
  const damaged = await damage(truth, harms);
  const alpha = alphaChannelOf(metadata, shape);
  if (alpha !== undefined) restoreAlpha(damaged, truth, alpha);

  const { gaps, hasGaps } = await surveyValues(tensorSource(damaged), signal);
  const { range } = await surveyValues(tensorSource(truth), signal);
  const storage = { shape, metadata, dtype, range, hasGaps, force, signal };
  const companions: Saving[] = [];
  if (mask !== undefined) {
    const kept = new Uint8Array(damaged.data.length).map((_, at) =>
      Number.isNaN(damaged.data[at]) ? 0 : KEPT,
    );
    if (!(await recordsGaps(output, storage))) {
      damaged.data = damaged.data.map((value, at) => (kept[at] ? value : 0));
      storage.hasGaps = false;
    }
    const own = { ...companionMetadata(metadata, 'flags'), dtype: 'uint8' as const };
    const maskStorage = { metadata: own, isCompanion: true, force, signal };
    const source = tensorSource({ data: kept, shape });
    companions.push({ path: mask, source, request: maskStorage });
  }
  const result = {
    path: output,
    source: tensorSource(damaged),
    request: storage,
    warnings: truth.warnings,
  };
  return { output, mask, ...(await save(result, ...companions)), missing: gaps };
}
