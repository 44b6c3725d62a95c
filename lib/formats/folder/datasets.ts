/** Reads a folder of NetCDF or HDF5 files, one for each date. */
import { join } from 'node:path';
import { TctvError } from '../../core/errors.js';
import { sortingOrder } from '../../core/statistics.js';
import { formatShape, sameShape } from '../../core/tensor.js';
import { slabs, wholeWindow } from '../../core/window.js';
import { gridDifference } from '../carry/alignment.js';
import type { ReaderFor, Stored } from '../common/format.js';
import { decodeValues, Encoder, SLAB_ENTRIES } from '../common/values.js';
import { roleOf } from '../netcdf/axes.js';
import type { Input } from '../storage/input.js';
import { floatFor } from '../storage/numbers.js';
import { endOf, pictureByPicture } from '../storage/raw-array.js';
import { datesOf } from './dates.js';
import { common, withMember, type Member } from './members.js';
import { NATURAL } from './names.js';

type Dated = Member & { name: string; date?: number };

function refusal(text: string): TctvError {
  return new TctvError('AMBIGUOUS_FILE', `${text}. To recover the files one by one, use --each.`);
}

function checkContinues(first: Member, other: Member): void {
  const { path, shape, metadata } = other;
  if (shape.length > 3 || metadata.dataset?.dimensions.some((it) => roleOf(it) === 'time'))
    throw refusal(
      `${path} holds more than one date's map or cube. Join the files into one, as cdo mergetime does`,
    );
  const summary = (it: Member): string =>
    `${it.path} holds ${it.metadata.variable} (${formatShape(it.shape)})`;
  if (metadata.variable !== first.metadata.variable || !sameShape(shape, first.shape))
    throw refusal(`${summary(first)}, but ${summary(other)}. Move the odd ones out of the folder`);
  if (
    metadata.dataset?.attributes.units !== first.metadata.dataset?.attributes.units &&
    [first, other].every((it) => typeof it.metadata.dataset?.attributes.units === 'string')
  )
    throw refusal(`${first.path} and ${path} have different units. Convert one of them`);
  const difference = gridDifference(shape, first.metadata, metadata);
  if (difference)
    throw refusal(
      `${first.path} and ${path} lie on different grids: ${difference}. Put them on one, as cdo remapnn does`,
    );
}

/** What the files themselves say outranks their names. */
function timesOf(members: readonly Dated[], input: Input): number[] | undefined {
  const own = members.flatMap(({ date }) => date ?? []);
  if (new Set(own).size === members.length) return own;
  const named = datesOf(members.map(({ name }) => name));
  if (named) return named;
  const twins = members.filter(
    ({ date }) => date !== undefined && own.indexOf(date) !== own.lastIndexOf(date),
  );
  const twin = twins.findLast(({ date }) => date === twins[0].date);
  if (twin) throw refusal(`${twins[0].path} and ${twin.path} hold the same date. Remove one`);
  input.warnings.push(
    `The files in ${input.path} do not each have a date of their own, so they are taken in the order of their names, at even steps. Give times (--times), or use --each if they are no series.`,
  );
  return undefined;
}

export async function openDatasets(
  names: readonly string[],
  input: Input,
  readerFor: ReaderFor,
): Promise<Stored> {
  const { path: folder, signal } = input;
  const { variable, keepNodata, scratch } = input.options;
  const found: Dated[] = [];
  let [resident, spooled] = [0, 0];
  for (const name of names.toSorted(NATURAL.compare)) {
    const path = join(folder, name);
    const member = await withMember(
      path,
      input,
      { variable, scratch },
      readerFor,
      ({ source, metadata, date }, own) => {
        input.files.push(...own.files);
        [resident, spooled] = [
          Math.max(resident, own.residentBytes),
          Math.max(spooled, own.scratchBytes),
        ];
        return { name, path, shape: source.shape, metadata, date };
      },
    );
    checkContinues(found.at(0) ?? member, member);
    found.push(member);
  }
  input.residentBytes += resident;
  input.scratchBytes += spooled;
  const dates = timesOf(found, input);
  const order = dates ? sortingOrder(dates) : [...found.keys()];
  const members = order.map((index) => found[index]);

  // Each file may be packed in its own way, so the series holds their values.
  const isDouble = members.some(
    ({ metadata }) => metadata.scaling ?? floatFor(metadata.dtype) === 'float64',
  );
  const dtype = isDouble ? 'float64' : 'float32';
  const [{ shape: own, metadata: first }] = members;
  const shape = [...own, members.length];
  const layout = { shape, dtype, order: pictureByPicture(shape, own.length) } as const;
  const source = input.unpacked(layout, async (array) => {
    for (const [index, { path }] of members.entries()) {
      await withMember(
        path,
        input,
        { variable, scratch },
        readerFor,
        async (file, { warnings }) => {
          const coding = keepNodata
            ? { dtype: file.metadata.dtype, scaling: file.metadata.scaling }
            : file.metadata;
          for (const slab of slabs(wholeWindow(own), SLAB_ENTRIES)) {
            const values = await decodeValues((await file.source.read(slab)).data, coding, signal);
            const bytes = new Uint8Array(endOf({ shape: slab.shape, dtype }));
            await new Encoder({ dtype }).encode(values, bytes, signal);
            await array.writeBytes(
              { start: [...slab.start, index], shape: [...slab.shape, 1] },
              bytes,
            );
          }
          if (index === 0) input.warnings.push(...warnings);
        },
      );
    }
  });
  const attributes =
    members.map(({ metadata }) => metadata.dataset?.attributes).reduce(common) ?? {};
  return {
    source,
    originals: members,
    metadata: {
      format: 'folder',
      dtype,
      kind: 'timeseries',
      variable: first.variable,
      wavelengths: first.wavelengths,
      wavelengthUnits: first.wavelengthUnits,
      dataset: first.dataset && { ...first.dataset, attributes },
      extras: first.extras,
      fileNames: members.map(({ name }) => name),
      times: dates && order.map((index) => dates[index]),
    },
  };
}
