/** Reads one variable of a NetCDF or HDF5 file. */
import { sortingOrder } from '../../core/statistics.js';
import { formatShape } from '../../core/tensor.js';
import { extra, extraOf } from '../carry/extras.js';
import { blankPixelMask, withMask } from '../carry/masked.js';
import { FORMATS } from '../common/descriptors.js';
import type { Reader, Stored } from '../common/format.js';
import type { Attributes, Dimension } from '../common/metadata.js';
import { SLAB_ENTRIES } from '../common/values.js';
import { openVariable } from '../common/variables.js';
import { refersElsewhere } from '../hdf5/confined.js';
import { corrupt } from '../storage/failures.js';
import type { Input } from '../storage/input.js';
import type { Store } from '../storage/store.js';
import { arrange, roleOf, spectrumOf, timesOf } from './axes.js';
import { bandsOf } from './bands.js';
import { CODING, lastName, REFERENCES, type Catalogue, type Entry } from './catalogue.js';
import { listClassic } from './classic.js';
import { codingOf, packingPerBand } from './coding.js';
import { knowledgeOf, NO_KNOWLEDGE } from './products.js';
import { coordinatesFor, mappingOf } from './scope.js';
import { datesAlong } from './times.js';

/** HDF5 may start after a block of the user's, of this many bytes or a power of two times as many. */
const LEAST_USER_BLOCK = 512;

export async function isClassic(file: Store): Promise<boolean> {
  return FORMATS.netcdf.signature?.test((await file.readUpTo(0, 4)).toString('latin1')) ?? false;
}

export async function listFile(
  file: Store,
  input: Input,
  mode: 'r' | 'a' = 'r',
): Promise<Catalogue> {
  if (await isClassic(file)) return listClassic(file, input);
  for (let at = 0; at < file.size; at = Math.max(LEAST_USER_BLOCK, 2 * at)) {
    if (FORMATS.hdf5.signature?.test((await file.readUpTo(at, 8)).toString('latin1')))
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
  entry: Entry | undefined,
  input: Input,
): Promise<Dimension> {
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

export async function openEntry(entry: Entry, catalogue: Catalogue, input: Input): Promise<Stored> {
  const { format, entries } = catalogue;
  const { skip, fileOrder, keepNodata } = input.options;
  const knowledge = skip?.products ? NO_KNOWLEDGE : knowledgeOf(entry);
  const { roles, marks, hasBlankPixels } = knowledge;
  const hints = { marks, skipsUnsigned: skip?.unsignedRanges };
  const coding = codingOf(entry, await entry.dtype(), format === 'netcdf', hints);
  const perBand = packingPerBand(entry);
  if (perBand.length > 0)
    input.warnings.push(
      `The scale or offset in ${input.path} is a list, so it is not applied: the numbers are read as they are stored.`,
    );
  const stored: Dimension[] = [];
  const axes = entry.dimensions.map((name) =>
    coordinatesFor(name, entry.name, entries, !skip?.sidewaysSearch),
  );
  for (const [axis, name] of entry.dimensions.entries()) {
    const dimension = await dimensionOf(name, entry.shape[axis], axes[axis], input);
    stored.push({ ...dimension, unlimited: entry.unlimited.includes(axis) || undefined });
  }
  const { order, kind, band, time, isGuess } = arrange(stored, entry.shape, fileOrder, roles);
  // A mask's axes are checked against the data's.
  if (isGuess && !keepNodata)
    input.warnings.push(
      `${input.path} does not say which axes of ${entry.name} (${formatShape(entry.shape)}) are rows and columns, so axes ${order[0]} and ${order[1]} are taken. If that is wrong, give the file's order, as in --axes rows,bands,columns.`,
    );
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
  const everything = [...entries, ...catalogue.others];
  const mapping = mappingOf(entry, everything);
  const attributes = describing(entry.attributes);
  const unread = Object.keys(entry.attributes).filter(
    (name) =>
      !(name in attributes || REFERENCES.includes(name) || CODING.test(name)) ||
      perBand.includes(name),
  );
  const others = everything.filter(
    (it) => it !== entry && it !== mapping && !order.some((axis) => axes[axis] === it),
  );
  const instant = stored.find((it, axis) => entry.shape[axis] === 1 && roleOf(it) === 'time');
  const spectrum = spectrumOf(band === 2 ? dimensions[band] : undefined);
  const listed = band === 2 ? await bandsOf(entry, order[band], catalogue, knowledge) : {};
  const opened: Stored = {
    source,
    isOrigin: true,
    date: instant && datesAlong(instant)?.[0],
    metadata: {
      format,
      ...coding,
      kind,
      times,
      ...listed,
      ...(spectrum.wavelengths && spectrum),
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
        ...extraOf('origin', 'the other variables', [
          ...others.map(({ name }) => name),
          ...catalogue.links,
        ]),
        ...extraOf('origin', 'the attributes', unread),
        ...extraOf(
          'origin',
          "the file's attributes",
          catalogue.attributes.filter((name) => name !== 'Conventions'),
        ),
      ],
    },
  };
  if (!hasBlankPixels || band === undefined) return opened;
  return withMask(opened, blankPixelMask(source, band, input.signal), input);
}

/** Opens the variable that the user named, or else the only one that is no coordinate. */
export async function openCatalogue(catalogue: Catalogue, input: Input): Promise<Stored> {
  const { entries, links } = catalogue;
  const wanted = input.options.variable;
  const isLinked = (link: string): boolean => `/${wanted}/`.includes(`/${link}/`);
  const hasArrays = entries.some(({ shape }) => shape.length > 1);
  if (
    links.some((link) => !hasArrays || isLinked(link)) &&
    !entries.some(({ name }) => name === wanted)
  )
    throw refersElsewhere(input.path);
  const named = new Set(
    entries.flatMap(({ attributes }) =>
      REFERENCES.flatMap((name) => String(attributes[name] ?? '').split(/[\s/]+/)),
    ),
  );
  const variables = entries.map((entry) => ({
    name: entry.name,
    shape: entry.shape,
    isAuxiliary:
      entry.isAuxiliary === true ||
      named.has(lastName(entry.name)) ||
      /^(nav_)?(lat(itude)?|lon(gitude)?)$|_b(ou)?nds$/i.test(lastName(entry.name)),
    open: () => openEntry(entry, catalogue, input),
  }));
  return openVariable(variables, input);
}

export const reader: Reader = {
  open: async (input) => openCatalogue(await listFile(await input.open(), input), input),
};
