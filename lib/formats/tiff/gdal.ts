// GDAL keeps what TIFF has no tag for in one tag of XML: a list of <Item name sample>text</Item>.
import { isDeepStrictEqual } from 'node:util';
import { bandFlags } from '../carry/extras.js';
import type { Metadata } from '../common/metadata.js';

const ENTITIES = [
  ['&', '&amp;'],
  ['<', '&lt;'],
  ['>', '&gt;'],
  ['"', '&quot;'],
];

/** GDAL escapes the text of an item twice. */
function escape(text: string): string {
  const once = (it: string): string =>
    ENTITIES.reduce((all, [plain, entity]) => all.replaceAll(plain, entity), it);
  return once(once(text));
}

function unescape(text: string): string {
  const once = (it: string): string =>
    ENTITIES.reduceRight((all, [plain, entity]) => all.replaceAll(entity, plain), it);
  return once(once(text));
}

/** Statistics of the damaged data would be wrong for the repaired data. */
export function withoutStatistics(xml: string): string {
  return xml.replace(/<Item name="STATISTICS_[^<]*<\/Item>/g, '');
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

function roleOf(name: BandItem): string {
  return name === name.toUpperCase() ? ` role="${name.toLowerCase()}"` : '';
}

function patternOf(name: BandItem): RegExp {
  return new RegExp(
    `\\s*<Item name="${name}" sample="(\\d+)"${roleOf(name)}\\s*>([^<]*)</Item>`,
    'gi',
  );
}

/** The names of the items that have no place in the neutral metadata. */
export function otherItems(xml: string): string[] {
  const rest = BAND_ITEMS.reduce((text, name) => text.replace(patternOf(name), ''), xml);
  return [...rest.matchAll(/<Item name="([^"]*)"/g)].map(([, name]) => name);
}

export function readBandItems(xml: string, bands: number): Partial<Metadata> {
  /** Without `usual`, every band must have the item. */
  const perBand = (name: BandItem, usual?: string): string[] | undefined => {
    const items = [...xml.matchAll(patternOf(name))];
    const texts = new Map(items.map(([, band, text]) => [Number(band), unescape(text)]));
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
  return BAND_ITEMS.reduce((xml, name) => {
    const texts = wanted[name];
    if (texts?.length !== bands || isDeepStrictEqual(texts, present[name])) return xml;
    const items = texts.map(
      (text, band) =>
        `  <Item name="${name}" sample="${band}"${roleOf(name)}>${escape(String(text))}</Item>\n`,
    );
    const start = xml.replace(patternOf(name), '').split('</GDALMetadata>')[0];
    return `${start || '<GDALMetadata>\n'}${items.join('')}</GDALMetadata>`;
  }, kept);
}

/** The one colour that means no data, where its bands' values alone do not. */
export function colourKeyIn(xml: string): number[] | undefined {
  return /<Item name="NODATA_VALUES">([^<]+)/.exec(xml)?.[1].trim().split(/\s+/).map(Number);
}

/** Whether the overviews were made by picking entries, as suits classes, instead of by mixing them. */
export function overviewsPick(xml: string): boolean {
  return /RESAMPLING"[^>]*>(NEAREST|MODE)/i.test(xml);
}

/** GDAL's no-data value, which is text. NaN if there is none. */
export function parseNodata(text: unknown): number {
  return parseFloat(
    String(text)
      .replace(',', '.')
      .replace(/(1\.#)?inf(inity)?/i, 'Infinity'),
  );
}
