// GDAL keeps what TIFF has no tag for in one tag of XML: a list of <Item name sample>text</Item>.
import { isDeepStrictEqual } from 'node:util';
import { bandFlags } from '../carry/extras.js';
import type { Metadata } from '../common/metadata.js';
import { editXml, elementsIn, readXml, removeAll, type Element } from '../common/xml.js';

const ENTITIES = [
  ['&', '&amp;'],
  ['<', '&lt;'],
  ['>', '&gt;'],
  ['"', '&quot;'],
];

/** GDAL escapes the text of an item once more than XML asks. */
function escape(text: string): string {
  return ENTITIES.reduce((all, [plain, entity]) => all.replaceAll(plain, entity), text);
}

function textOf({ textContent }: Element): string {
  return ENTITIES.reduceRight(
    (all, [plain, entity]) => all.replaceAll(entity, plain),
    textContent ?? '',
  );
}

function nameOf(item: Element): string {
  return item.getAttribute('name') ?? '';
}

function itemsIn(xml: string): Element[] {
  return elementsIn(readXml(xml), 'Item');
}

/** Statistics of the damaged data would be wrong for the repaired data. */
export function withoutStatistics(xml: string): string {
  return editXml(xml, (document) =>
    removeAll(elementsIn(document, 'Item').filter((it) => nameOf(it).startsWith('STATISTICS_'))),
  );
}

/** The items that say something of each band. GDAL knows the first three by their role. */
const BAND_ITEMS = [
  'DESCRIPTION',
  'SCALE',
  'OFFSET',
  'wavelength',
  'wavelength_units',
  'bbl',
] as const;
type BandItem = (typeof BAND_ITEMS)[number];

function roleOf(name: BandItem): string | null {
  return name === name.toUpperCase() ? name.toLowerCase() : null;
}

function isBandItem(item: Element, name: BandItem): boolean {
  return (
    nameOf(item).toLowerCase() === name.toLowerCase() &&
    item.hasAttribute('sample') &&
    !item.getAttribute('domain') &&
    (item.getAttribute('role')?.toLowerCase() ?? null) === roleOf(name)
  );
}

/** The names of the items that have no place in the neutral metadata. */
export function otherItems(xml: string): string[] {
  return itemsIn(xml)
    .filter((item) => !BAND_ITEMS.some((name) => isBandItem(item, name)))
    .map(nameOf);
}

export function readBandItems(xml: string, bands: number): Partial<Metadata> {
  /** Without `usual`, every band must have the item. */
  const perBand = (name: BandItem, usual?: string): string[] | undefined => {
    const items = itemsIn(xml).filter((item) => isBandItem(item, name));
    const texts = new Map(items.map((item) => [Number(item.getAttribute('sample')), textOf(item)]));
    if (texts.size < (usual === undefined ? bands : 1)) return undefined;
    return Array.from({ length: bands }, (_, band) => texts.get(band) ?? usual ?? '');
  };
  const numbers = (name: BandItem, usual?: string): number[] | undefined => {
    const values = perBand(name, usual)?.map(Number);
    return values?.every(Number.isFinite) ? values : undefined;
  };
  const scales = numbers('SCALE', '1') ?? new Array<number>(bands).fill(1);
  const offsets = numbers('OFFSET', '0') ?? new Array<number>(bands).fill(0);
  const isCalibrated = scales.some((scale, band) => scale !== 1 || offsets[band] !== 0);
  const badBands = numbers('bbl', '1')?.flatMap((good, band) => (good ? [] : band));
  return {
    bandNames: perBand('DESCRIPTION', ''),
    wavelengths: numbers('wavelength'),
    wavelengthUnits: perBand('wavelength_units')?.[0],
    calibration: isCalibrated ? { scales, offsets } : undefined,
    badBands: badBands?.length ? badBands : undefined,
  };
}

function itemsOf(
  metadata: Partial<Metadata>,
  bands: number,
): Record<BandItem, (string | number)[] | undefined> {
  const { bandNames, wavelengths, wavelengthUnits: units, calibration } = metadata;
  return {
    DESCRIPTION: bandNames,
    SCALE: calibration?.scales,
    OFFSET: calibration?.offsets,
    wavelength: wavelengths,
    wavelength_units: units ? wavelengths?.map(() => units) : undefined,
    bbl: bandFlags(metadata, bands),
  };
}

/** The XML of the input, or else new XML, changed only where the metadata now says otherwise. */
export function withBandItems(metadata: Partial<Metadata>, bands: number, kept = ''): string {
  const [wanted, present] = [metadata, readBandItems(kept, bands)].map((it) => itemsOf(it, bands));
  const changed = BAND_ITEMS.filter(
    (name) => wanted[name]?.length === bands && !isDeepStrictEqual(wanted[name], present[name]),
  );
  if (changed.length === 0) return kept;
  return editXml(readXml(kept) ? kept : '<GDALMetadata>\n</GDALMetadata>', (document) => {
    for (const name of changed) {
      removeAll(elementsIn(document, 'Item').filter((item) => isBandItem(item, name)));
      for (const [band, text] of wanted[name]?.entries() ?? []) {
        const item = document.createElement('Item');
        for (const [key, value] of Object.entries({
          name,
          sample: String(band),
          role: roleOf(name),
        }))
          if (value !== null) item.setAttribute(key, value);
        item.textContent = escape(String(text));
        for (const node of [document.createTextNode('  '), item, document.createTextNode('\n')])
          document.documentElement?.appendChild(node);
      }
    }
  });
}

/** The one colour that means no data, where its bands' values alone do not. */
export function colourKeyIn(xml: string): number[] | undefined {
  const item = itemsIn(xml).find((it) => nameOf(it) === 'NODATA_VALUES');
  return item && textOf(item).trim().split(/\s+/).map(Number);
}

/** Whether the overviews were made by picking entries, as suits classes, instead of by mixing them. */
export function overviewsPick(xml: string): boolean {
  return itemsIn(xml).some(
    (item) => /resampling$/i.test(nameOf(item)) && /^(nearest|mode)/i.test(textOf(item)),
  );
}

/** GDAL's no-data value, which is text. NaN if there is none. */
export function parseNodata(text: unknown): number {
  return parseFloat(
    String(text)
      .replace(',', '.')
      .replace(/(1\.#)?inf(inity)?/i, 'Infinity'),
  );
}
