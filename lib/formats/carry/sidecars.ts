/** The small files beside an input or an output that say more about it. */
import { basename } from 'node:path';
import { FORMATS } from '../common/descriptors.js';
import { isHeader } from '../common/header-pair.js';
import type { Extra, FormatName, Metadata } from '../common/metadata.js';
import { extensionOf } from '../common/recognise.js';
import {
  editXml,
  elementsIn,
  encodingOf,
  readXml,
  removeAll,
  textIn,
  type Document,
  type Element,
} from '../common/xml.js';
import type { Input } from '../storage/input.js';
import { Places } from '../storage/places.js';
import { SMALL_BYTES } from '../storage/store.js';
import { bytesIn, extra, unkept } from './extras.js';

/** GDAL's own, which follow the whole name. The others replace its extension. */
const AUXILIARY = '.aux.xml';
export const MASK = '.msk';
const OVERVIEWS = '.ovr';

/** Whether GDAL reads the format, and so obeys its own sidecars there. */
export function isRaster(format?: FormatName): boolean {
  return format !== undefined && FORMATS[format].worldFiles !== undefined;
}

export function isGdalSidecar(name: string): boolean {
  return [AUXILIARY, MASK, OVERVIEWS].some((suffix) => name.toLowerCase().endsWith(suffix));
}

/** Those that are copied. */
function suffixesFor(format: FormatName): string[] {
  const { worldFiles: worlds, sidecars = [] } = FORMATS[format];
  if (worlds) return [AUXILIARY, ...worlds, '.wld', '.prj', '.rpb', '_rpc.txt', '.imd', '.xmp'];
  return sidecars;
}

function pathWith(path: string, suffix: string): string {
  const followsName = [AUXILIARY, MASK, OVERVIEWS].includes(suffix.toLowerCase());
  return path.slice(0, path.length - (followsName ? 0 : extensionOf(path).length)) + suffix;
}

/** Sidecars are named after the file of numbers, not after its header. */
export function numbersPath({ files, path }: Input): string {
  return files.find((file) => !isHeader(file)) ?? path;
}

export async function findSidecar(
  path: string,
  suffix: string,
  places = new Places(),
): Promise<{ path: string; bytes: number } | undefined> {
  for (const spelling of [suffix, suffix.toUpperCase()]) {
    const status = await places.probe(pathWith(path, spelling));
    if (status) return { path: pathWith(path, spelling), bytes: status.size };
  }
  return undefined;
}

/** The paths of all those that a reader would look at. */
export async function sidecarsOf(
  path: string,
  format: FormatName,
  places: Places,
): Promise<string[]> {
  const suffixes = [...suffixesFor(format), ...(isRaster(format) ? [MASK] : [])];
  const found = await Promise.all(suffixes.map((suffix) => findSidecar(path, suffix, places)));
  return found.flatMap((sidecar) => sidecar?.path ?? []);
}

const BAND_VALUES = ['NoDataValue', 'Scale', 'Offset'];

/** Statistics and histograms of the damaged data would be wrong for the repaired data. */
function statisticsIn(document: Document): Element[] {
  const items = elementsIn(document, 'MDI').filter((it) =>
    it.getAttribute('key')?.startsWith('STATISTICS_'),
  );
  return [...elementsIn(document, 'Histograms'), ...items];
}

/** What GDAL's sidecar says of the numbers. It outranks the file, as it does in GDAL. */
function readAuxiliary(document: Document, bands: number, own: Metadata): Partial<Metadata> {
  const elements = new Map(
    elementsIn(document, 'PAMRasterBand').map((it) => [Number(it.getAttribute('band')) - 1, it]),
  );
  const has = (name: string): boolean => elementsIn(document, name).length > 0;
  const perBand = (name: string): (number | undefined)[] =>
    Array.from({ length: bands }, (_, band) => {
      const value = Number(textIn(elements.get(band), name) || NaN);
      return Number.isFinite(value) ? value : undefined;
    });
  const [nodata, ...otherNodata] = new Set(perBand('NoDataValue').filter((it) => it !== undefined));
  const scales = perBand('Scale').map((it, band) => it ?? own.calibration?.scales[band] ?? 1);
  const offsets = perBand('Offset').map((it, band) => it ?? own.calibration?.offsets[band] ?? 0);
  return {
    ...(has('NoDataValue') && { nodata: nodata ?? own.nodata }),
    ...(otherNodata.length > 0 && { otherNodata }),
    ...((has('Scale') || has('Offset')) && { calibration: { scales, offsets } }),
  };
}

/** The metadata of a file, with its sidecars. */
export async function withSidecars(
  metadata: Metadata,
  shape: readonly number[],
  input: Input,
): Promise<Metadata> {
  const { format } = metadata;
  const path = numbersPath(input);
  const suffixes = suffixesFor(format);
  const found = await Promise.all(
    suffixes.map((suffix) => findSidecar(path, suffix, input.places)),
  );
  const extras: Extra[] = [...(metadata.extras ?? [])];
  let facts: Partial<Metadata> = {};
  for (const [index, suffix] of suffixes.entries()) {
    const sidecar = found[index];
    if (!sidecar) continue;
    const name = `the sidecar ${suffix}`;
    if (sidecar.bytes > SMALL_BYTES) {
      extras.push(unkept(name));
      continue;
    }
    input.files.push(sidecar.path);
    const bytes = (await input.places.read(sidecar.path))?.bytes ?? Buffer.alloc(0);
    const encoding = encodingOf(bytes);
    let text = bytes.toString(encoding);
    if (suffix === AUXILIARY) {
      const document = readXml(text);
      if (!document) {
        if (text.trim())
          input.warnings.push(
            `${sidecar.path} is not sound XML, so it is neither applied nor copied. Mend or remove it.`,
          );
        continue;
      }
      const { holdsBandValues } = FORMATS[format];
      if (holdsBandValues && !input.options.skip?.auxiliaryValues)
        facts = readAuxiliary(document, shape.at(2) ?? 1, metadata);
      if (!holdsBandValues && textIn(document, 'NoDataValue') !== undefined)
        input.warnings.push(
          `The no-data value in ${basename(sidecar.path)} is not applied. To take it for gaps, give it as nodata (--nodata).`,
        );
      // The output will have those inside.
      const moved = holdsBandValues ? BAND_VALUES : [];
      text = editXml(text, (own) =>
        removeAll([...statisticsIn(own), ...moved.flatMap((it) => elementsIn(own, it))]),
      );
      if (!readXml(text)?.documentElement?.textContent?.trim()) continue;
    }
    extras.push({ ...extra(`${format}:sidecar`, name, Buffer.from(text, encoding)), suffix });
  }
  return { ...metadata, ...facts, extras: extras.length > 0 ? extras : undefined };
}

/** The sidecars to write beside the numbers at `path`. */
export function sidecarsFor(
  path: string,
  format: FormatName,
  { extras = [] }: Partial<Metadata>,
): { path: string; data: Buffer }[] {
  return suffixesFor(format).flatMap((suffix) => {
    const found = extras.find((it) => it.id === `${format}:sidecar` && it.suffix === suffix);
    return found ? { path: pathWith(path, suffix), data: bytesIn(found) } : [];
  });
}

/** The sidecars that can only describe an earlier file at `path`, and that GDAL would obey. */
export async function obsoleteSidecars(path: string, format?: FormatName): Promise<string[]> {
  if (!isRaster(format)) return [];
  const found = await Promise.all([AUXILIARY, MASK, OVERVIEWS].map((it) => findSidecar(path, it)));
  return found.flatMap((sidecar) => sidecar?.path ?? []);
}

/** A world file may be the user's own work, so one that is left beside an output is only named. */
export async function worldFileWarnings(
  path: string,
  format: FormatName,
  written: readonly string[],
): Promise<string[]> {
  const found = await Promise.all(
    (FORMATS[format].worldFiles ?? []).map((it) => findSidecar(path, it)),
  );
  return found.flatMap((it) =>
    it && !written.includes(it.path)
      ? `${it.path} was there before, and may be taken to place ${path} on the map. Remove it if it belongs to another file.`
      : [],
  );
}
