/** What other variables and attributes of a file say of a variable's bands. */
import type { Metadata } from '../common/metadata.js';
import { SLAB_ENTRIES } from '../common/values.js';
import { lastName, type Catalogue, type Entry } from './catalogue.js';
import type { Knowledge } from './products.js';

type Bands = Pick<Metadata, 'wavelengths' | 'wavelengthUnits' | 'badBands'>;

const WAVELENGTHS = /^(wavelengths?|wl)$/i;

/** Lists that hold 0 for each bad band. */
const GOOD_FLAGS = /^(good_(wavelengths|bands)|bbl)$/i;

/** The only list of such a name along the bands' dimension or, where dimensions have no names, of their number. */
function listAlong(
  entry: Entry,
  axis: number,
  name: RegExp,
  entries: readonly Entry[],
): Entry | undefined {
  const lists = entries.filter(
    (it) =>
      name.test(lastName(it.name)) &&
      it.shape.length === 1 &&
      it.shape[0] === entry.shape[axis] &&
      (it.dimensions[0] || entry.dimensions[axis]) === (entry.dimensions[axis] || it.dimensions[0]),
  );
  return lists.length === 1 && entry.shape[axis] <= SLAB_ENTRIES ? lists[0] : undefined;
}

/** `axis` is that of the bands in the file. */
export async function bandsOf(
  entry: Entry,
  axis: number,
  { entries, lists }: Catalogue,
  { bandLists }: Knowledge,
): Promise<Bands> {
  const ofFile = (name = ''): number[] | undefined => {
    const list = lists?.[name];
    return Array.isArray(list) && list.length === entry.shape[axis] ? list : undefined;
  };
  const centres = listAlong(entry, axis, WAVELENGTHS, entries);
  const wavelengths = (await centres?.values()) ?? ofFile(bandLists?.wavelengths);
  const flags =
    (await listAlong(entry, axis, GOOD_FLAGS, entries)?.values()) ?? ofFile(bandLists?.good);
  const badBands = flags?.flatMap((good, band) => (good ? [] : band));
  const units = centres ? (centres.attributes.units ?? centres.attributes.Units) : bandLists?.units;
  return {
    ...(wavelengths?.every(Number.isFinite) && {
      wavelengths,
      wavelengthUnits: typeof units === 'string' ? units : undefined,
    }),
    ...(badBands?.length && { badBands }),
  };
}
