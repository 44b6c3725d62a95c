/** The pictures of a folder, each with its own metadata: whether they agree, and what they share. */
import { isDeepStrictEqual } from 'node:util';
import { TctvError } from '../../core/errors.js';
import { formatShape } from '../../core/tensor.js';
import { gridDifference } from '../carry/alignment.js';
import type { ReaderFor, Stored } from '../common/format.js';
import type { Metadata } from '../common/metadata.js';
import { guarded } from '../storage/failures.js';
import { Input, type OpenOptions } from '../storage/input.js';

export interface Member {
  path: string;
  shape: readonly number[];
  metadata: Metadata;
}

export const ONE_BY_ONE = 'To recover unrelated pictures one by one, use --each';
const SOME_BANDS = 'To take only some bands, list them in variable (--variable B2,B3)';

/** Files are open only while in use: a folder may have more than a process may open. */
export function withMember<Result>(
  path: string,
  { options: { keepNodata, skip, signal } }: Input,
  options: OpenOptions,
  readerFor: ReaderFor,
  use: (file: Stored, own: Input) => Result | Promise<Result>,
): Promise<Result> {
  const own = new Input(path, { ...options, keepNodata, skip, signal });
  const open = async (): Promise<Stored> => (await readerFor(path)).open(own, readerFor);
  return guarded('read', path, signal, async () => use(await open(), own)).finally(() =>
    own.close(),
  );
}

function summary({ shape, metadata: { dtype, nodata } }: Member): string {
  return `${formatShape(shape)} ${dtype}${nodata === undefined ? '' : ` with no-data value ${nodata}`}`;
}

/** Refuses a picture whose numbers do not continue the first one's. Its scale is that of its `band`'s first. */
export function checkAlike(first: Member, other: Member, isStrict: boolean, band?: Member): void {
  const refusal = (text: string): TctvError =>
    new TctvError('AMBIGUOUS_FILE', `${text}. ${band ? SOME_BANDS : ONE_BY_ONE}.`);
  const both = `${first.path} and ${other.path}`;
  if (summary(other) !== summary(first)) {
    throw refusal(
      `The pictures differ in size or type, or in their no-data value: ${first.path} is ${summary(first)}, but ${other.path} is ${summary(other)}. Move the odd ones out of the folder, or convert them`,
    );
  }
  if (!isStrict) return;
  const difference = gridDifference(first.shape, first.metadata, other.metadata);
  if (difference)
    throw refusal(`${both} lie on different grids: ${difference}. Put them on one with gdalwarp`);
  const model = band ?? first;
  if (!isDeepStrictEqual(model.metadata.calibration, other.metadata.calibration))
    throw refusal(
      `${model.path} and ${other.path} differ in scale or offset, so their numbers cannot be compared. Apply those with gdal_translate -unscale -ot Float32`,
    );
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** What two values have in common, field by field. */
export function common<Value>(a: Value | undefined, b: Value | undefined): Value | undefined {
  if (isDeepStrictEqual(a, b)) return a;
  if (!isRecord(a) || !isRecord(b)) return undefined;
  return Object.fromEntries(
    Object.keys(a).map((field) => [field, common(a[field], b[field])]),
  ) as Value;
}

/** What the first files of several bands say of them. */
export function perBand(bandNames: string[], firsts: readonly Metadata[]): Partial<Metadata> {
  const wavelengths = firsts.flatMap((it) => it.wavelengths ?? []);
  const calibration = {
    scales: firsts.map((it) => it.calibration?.scales[0] ?? 1),
    offsets: firsts.map((it) => it.calibration?.offsets[0] ?? 0),
  };
  return {
    bandNames,
    wavelengths: wavelengths.length === firsts.length ? wavelengths : undefined,
    calibration: firsts.some((it) => it.calibration) ? calibration : undefined,
  };
}

/** What is true of all the pictures and, where they differ, the rest of each. */
export function pooled(members: readonly Metadata[]): Partial<Metadata> {
  const [first] = members;
  const fields = [...new Set(members.flatMap(Object.keys))] as (keyof Metadata)[];
  const differing = fields.filter((field) =>
    members.some((it) => !isDeepStrictEqual(it[field], first[field])),
  );
  const shared = members.reduce<Partial<Metadata> | undefined>(common, first) ?? {};
  const { tiff } = shared;
  return {
    ...shared,
    tiff: tiff && {
      ...tiff,
      samples: members.every((it) => isDeepStrictEqual(it.tiff?.samples, first.tiff?.samples))
        ? tiff.samples
        : undefined,
    },
    extras: first.extras?.filter((part) =>
      members.every(({ extras }) => extras?.some((it) => isDeepStrictEqual(it, part))),
    ),
    members:
      differing.length > 0
        ? members.map((it) => Object.fromEntries(differing.map((field) => [field, it[field]])))
        : undefined,
  };
}
