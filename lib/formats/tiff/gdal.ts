// GDAL keeps what TIFF has no tag for in one tag of XML: a list of <Item name sample>text</Item>.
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

export function readBandItems(xml: string, bands: number): Partial<Metadata> {
  const perBand = (name: string): string[] | undefined => {
    const items = xml.matchAll(
      new RegExp(`<Item name="${name}" sample="(\\d+)"[^<>]*>([^<]*)<`, 'gi'),
    );
    const texts = new Map([...items].map(([, band, text]) => [Number(band), unescape(text)]));
    return texts.size === bands
      ? Array.from({ length: bands }, (_, band) => texts.get(band) ?? '')
      : undefined;
  };
  const wavelengths = perBand('wavelength')?.map(Number);
  return {
    bandNames: perBand('description'),
    wavelengths: wavelengths?.every(Number.isFinite) ? wavelengths : undefined,
    wavelengthUnits: perBand('wavelength_units')?.[0],
  };
}

export function bandItems(
  { bandNames, wavelengths, wavelengthUnits }: Partial<Metadata>,
  bands: number,
): string | undefined {
  const perBand = (name: string, texts?: readonly (string | number)[], role = ''): string[] =>
    texts?.length === bands
      ? texts.map(
          (text, band) =>
            `<Item name="${name}" sample="${band}"${role}>${escape(String(text))}</Item>`,
        )
      : [];
  const items = [
    ...perBand('DESCRIPTION', bandNames, ' role="description"'),
    ...perBand('wavelength', wavelengths),
    ...perBand(
      'wavelength_units',
      wavelengthUnits ? wavelengths?.map(() => wavelengthUnits) : undefined,
    ),
  ];
  return items.length > 0 ? `<GDALMetadata>\n${items.join('\n')}\n</GDALMetadata>` : undefined;
}
