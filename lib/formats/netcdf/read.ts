/** Reads one variable of a NetCDF or HDF5 file. */
import { sortingOrder } from '../../core/statistics.js';
import { extra, extraOf } from '../carry/extras.js';
import type { Reader, Stored } from '../common/format.js';
import type { Attributes, Dimension } from '../common/metadata.js';
import { SIGNATURES } from '../common/recognise.js';
import { SLAB_ENTRIES } from '../common/values.js';
import { openVariable } from '../common/variables.js';
import { corrupt } from '../storage/failures.js';
import type { Input } from '../storage/input.js';
import type { Store } from '../storage/store.js';
import { arrange, timesOf } from './axes.js';
import { CODING, lastName, REFERENCES, type Catalogue, type Entry } from './catalogue.js';
import { listClassic } from './classic.js';
import { codingOf, packingPerBand } from './coding.js';

/** HDF5 may start after a block of the user's, of this many bytes or a power of two times as many. */
const LEAST_USER_BLOCK = 512;

export async function isClassic(file: Store): Promise<boolean> {
  return SIGNATURES.netcdf?.test((await file.readUpTo(0, 4)).toString('latin1')) ?? false;
}

export async function listFile(
  file: Store,
  input: Input,
  mode: 'r' | 'a' = 'r',
): Promise<Catalogue> {
  if (await isClassic(file)) return listClassic(file, input);
  for (let at = 0; at < file.size; at = Math.max(LEAST_USER_BLOCK, 2 * at)) {
    if (SIGNATURES.hdf5?.test((await file.readUpTo(at, 8)).toString('latin1')))
      return (await import('./enhanced.js')).listEnhanced(file, input, mode);
  }
  throw corrupt(file.path, 'it lacks the signature of NetCDF and of HDF5');
}

/** Those that stay true in a file of their own, and that JSON can hold. */
function describing(attributes: Attributes): Attributes {
  const isPlain = ([name, value]: [string, Attributes[string]]): boolean =>
    !CODING.test(name) &&
    !REFERENCES.includes(name) &&
    (typeof value === 'string' || !!value?.every(Number.isFinite));
  return Object.fromEntries(Object.entries(attributes).filter(isPlain));
}

async function dimensionOf(
  name: string,
  length: number,
  { entries }: Catalogue,
  input: Input,
): Promise<Dimension> {
  const entry = entries.find((it) => it.name === name && it.shape.length === 1);
  if (!entry || entry.shape[0] < length || entry.shape[0] > SLAB_ENTRIES)
    return { name: lastName(name) };
  if (entry.shape[0] > length)
    input.warnings.push(
      `In ${input.path}, the variable was written for only the first ${length} of the ${entry.shape[0]} steps of ${name}. The others are neither read nor filled.`,
    );
  const { slope, intercept } = codingOf(entry, await entry.dtype(), false).scaling ?? {
    slope: 1,
    intercept: 0,
  };
  const coordinates = (await entry.values())
    .slice(0, length)
    .map((stored) => slope * stored + intercept);
  return {
    name: lastName(name),
    coordinates: coordinates.every(Number.isFinite) ? coordinates : undefined,
    attributes: describing(entry.attributes),
  };
}

async function openEntry(entry: Entry, catalogue: Catalogue, input: Input): Promise<Stored> {
  const { format, entries } = catalogue;
  const coding = codingOf(entry, await entry.dtype(), format === 'netcdf');
  const perBand = packingPerBand(entry);
  if (perBand.length > 0)
    input.warnings.push(
      `The scale or offset in ${input.path} is a list, so it is not applied: the numbers are read as they are stored.`,
    );
  const stored: Dimension[] = [];
  for (const [axis, name] of entry.dimensions.entries())
    stored.push(await dimensionOf(name, entry.shape[axis], catalogue, input));
  const { order, kind, band, time } = arrange(stored, entry.shape, input.options.fileOrder);
  const dimensions = order.map((axis) => stored[axis]);
  const source = entry.source({
    shape: order.map((axis) => entry.shape[axis]),
    dtype: coding.dtype,
    order: sortingOrder(order),
  });

  const times = time === undefined ? undefined : timesOf(dimensions[time]);
  if (time !== undefined && !times && dimensions[time].coordinates)
    input.warnings.push(
      `The times of ${input.path} neither rise nor fall throughout, so even steps are assumed. Sort them, or give times (--times).`,
    );
  const bands = band === 2 ? dimensions[band] : undefined;
  const units = bands?.attributes?.units;
  const isSpectrum =
    /wave|^wl$/i.test(bands?.name ?? '') || /^(nm|[uµ]m|nano|micro)/i.test(String(units));
  const everything = [...entries, ...catalogue.others];
  const mapped = lastName(String(entry.attributes.grid_mapping).split(':')[0]);
  const mapping = everything.find(({ name }) => lastName(name) === mapped);
  const attributes = describing(entry.attributes);
  const unread = Object.keys(entry.attributes).filter(
    (name) =>
      !(name in attributes || REFERENCES.includes(name) || CODING.test(name)) ||
      perBand.includes(name),
  );
  const others = everything.filter(
    (it) =>
      it !== entry && it !== mapping && !order.some((axis) => entry.dimensions[axis] === it.name),
  );
  return {
    source,
    isOrigin: true,
    metadata: {
      format,
      ...coding,
      kind,
      times,
      wavelengths: isSpectrum ? bands?.coordinates : undefined,
      wavelengthUnits: isSpectrum && typeof units === 'string' ? units : undefined,
      dataset: {
        dimensions,
        order,
        attributes,
        mapping: mapping && describing(mapping.attributes),
      },
      extras: [
        ...extraOf('dataset', 'the attributes', Object.keys(attributes)),
        ...(dimensions.some(({ coordinates }) => coordinates)
          ? [extra('dataset', 'the coordinates')]
          : []),
        ...extraOf(
          'origin',
          'the other variables',
          others.map(({ name }) => name),
        ),
        ...extraOf('origin', 'the attributes', unread),
        ...extraOf(
          'origin',
          "the file's attributes",
          catalogue.attributes.filter((name) => name !== 'Conventions'),
        ),
      ],
    },
  };
}

export const reader: Reader = {
  async open(input) {
    const catalogue = await listFile(await input.open(), input);
    const { entries } = catalogue;
    const named = new Set(
      entries.flatMap(({ attributes }) =>
        REFERENCES.flatMap((name) => String(attributes[name] ?? '').split(/[\s/]+/)),
      ),
    );
    const variables = entries.map((entry) => ({
      name: entry.name,
      shape: entry.shape,
      isAuxiliary:
        named.has(lastName(entry.name)) ||
        /^(nav_)?(lat(itude)?|lon(gitude)?)$|_b(ou)?nds$/i.test(lastName(entry.name)),
      open: () => openEntry(entry, catalogue, input),
    }));
    return openVariable(variables, input);
  },
};
