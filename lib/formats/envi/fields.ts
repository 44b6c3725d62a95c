/** The fields of an ENVI header that describe the data, as metadata and back. */
import { bandFlags, extraOf } from '../carry/extras.js';
import { gridAsEnvi, gridOf } from '../carry/grid.js';
import type { Metadata } from '../common/metadata.js';
import { isFloat, type Dtype } from '../storage/numbers.js';
import type { Layout } from '../storage/raw-array.js';
import { formatList, type EnviHeader } from './header.js';

type Envi = NonNullable<Metadata['envi']>;

const NODATA = 'data ignore value';
const LISTS = { scales: 'data gain values', offsets: 'data offset values', good: 'bbl' };

function parseNodata(text = ''): number {
  return Number(
    text
      .replace('\u2212', '-')
      .replace(/,(?!\d{3}$)/, '.')
      .replace(/inf\w*/i, 'Infinity') || NaN,
  );
}

/** An infinite no-data value stays among the fields, as text. */
export function unusualNodata({ envi }: Partial<Metadata> = {}): number | undefined {
  const value = parseNodata(envi?.fields[NODATA]);
  return Math.abs(value) === Infinity ? value : undefined;
}

export function describe(
  header: EnviHeader,
  { shape, dtype, interleave }: Layout & Pick<Envi, 'interleave'>,
  encoding?: string,
): Metadata {
  const bands = shape.at(2) ?? 1;
  const perBand = (text?: string): string[] | undefined => {
    const items = text?.split(',').map((item) => item.trim());
    if (items?.at(-1) === '') items.pop();
    return items?.length === bands ? items : undefined;
  };
  const numbers = (text?: string): number[] | undefined => {
    const values = perBand(text)?.map(Number);
    return values?.every(Number.isFinite) ? values : undefined;
  };
  const [scales, offsets, good] = Object.values(LISTS).map((name) => numbers(header.peek(name)));
  const badBands = good && [...good.keys()].filter((band) => good[band] === 0);
  const described = {
    nodata: header.takeParsed(NODATA, (text) => {
      if (/^([+-]?(nan|inf\w*)|none|)$/i.test(text)) return undefined;
      if (Number.isFinite(parseNodata(text))) return parseNodata(text);
      throw header.badField(NODATA, text, 'a plain number');
    }),
    wavelengths: header.takeParsed('wavelength', numbers),
    wavelengthUnits: header.take('wavelength units'),
    bandNames: header.takeParsed('band names', perBand),
    badBands: badBands?.length ? badBands : undefined,
    calibration: (scales ?? offsets) && {
      scales: scales ?? new Array<number>(bands).fill(1),
      offsets: offsets ?? new Array<number>(bands).fill(0),
    },
  };
  const envi = { interleave, fields: header.rest(), encoding };
  const grid = gridOf({ envi });
  const translated = [
    'file type',
    NODATA,
    ...Object.values(LISTS).filter((name) => numbers(header.peek(name))),
    ...(grid?.transform ? ['map info', 'coordinate system string', 'projection info'] : []),
  ];
  const others = Object.keys(envi.fields).filter((name) => !translated.includes(name));
  return {
    format: 'envi',
    dtype,
    kind: shape.length === 3 ? 'hyperspectral' : 'image',
    ...described,
    nodata: described.nodata ?? unusualNodata({ envi }),
    nodataIsNan: /nan/i.test(envi.fields[NODATA] ?? '') || undefined,
    extras: extraOf('envi', 'header fields', others),
    envi,
  };
}

/** ENVI's own georeferencing stays among its fields, as it is. */
export function translatedGrid(metadata: Partial<Metadata> = {}): ReturnType<typeof gridAsEnvi> {
  return metadata.envi
    ? { fields: {}, keeps: ['grid', 'projection'] }
    : gridAsEnvi(gridOf(metadata));
}

export function descriptiveFields(
  metadata: Partial<Metadata>,
  bands: number,
  dtype: Dtype,
): Record<string, string | number> {
  const { nodata, calibration, envi } = metadata;
  const kept: Partial<Record<string, string>> = envi?.fields ?? {};
  const perBand = (items?: readonly (string | number)[]): string | undefined =>
    items?.length === bands ? formatList(items) : undefined;
  /** A list that the input had keeps its spelling, and one that says nothing is not added. */
  const list = (name: string, usual: number, values?: readonly number[]): [string, string?] => {
    const old = kept[name]?.replace(/[{}]/g, '').split(',').map(Number);
    const isSame = values?.every((value, band) => value === (old ? old[band] : usual));
    return [name, isSame ? undefined : perBand(values)];
  };
  const own = [
    [NODATA, Number.isFinite(nodata) ? nodata : undefined],
    ['wavelength units', metadata.wavelengthUnits],
    ['wavelength', perBand(metadata.wavelengths)],
    ['band names', perBand(metadata.bandNames)],
    list(LISTS.scales, 1, calibration?.scales),
    list(LISTS.offsets, 0, calibration?.offsets),
    list(LISTS.good, 1, bandFlags(metadata, bands)),
  ].filter((field): field is [string, string | number] => field[1] !== undefined);
  return {
    'file type': 'ENVI Standard',
    ...(metadata.nodataIsNan && isFloat(dtype) && { [NODATA]: 'nan' }),
    ...translatedGrid(metadata).fields,
    ...envi?.fields,
    ...Object.fromEntries(own),
  };
}
