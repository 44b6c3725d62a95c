/** TIFF's tags, and the conventions of those who write them. */
export const FIELD = {
  ascii: 2,
  short: 3,
  long: 4,
  rational: 5,
  opaque: 7,
  double: 12,
  long8: 16,
} as const;
export type FieldType = (typeof FIELD)[keyof typeof FIELD];

/** The number and the field type of each tag that is written. */
export const TAGS = {
  ImageWidth: [256, FIELD.long],
  ImageLength: [257, FIELD.long],
  BitsPerSample: [258, FIELD.short],
  Compression: [259, FIELD.short],
  PhotometricInterpretation: [262, FIELD.short],
  FillOrder: [266, FIELD.short],
  ImageDescription: [270, FIELD.ascii],
  StripOffsets: [273, FIELD.long8],
  Orientation: [274, FIELD.short],
  SamplesPerPixel: [277, FIELD.short],
  RowsPerStrip: [278, FIELD.long],
  StripByteCounts: [279, FIELD.long8],
  XResolution: [282, FIELD.rational],
  YResolution: [283, FIELD.rational],
  PlanarConfiguration: [284, FIELD.short],
  T4Options: [292, FIELD.long],
  ResolutionUnit: [296, FIELD.short],
  ExtraSamples: [338, FIELD.short],
  SampleFormat: [339, FIELD.short],
  ModelPixelScale: [33550, FIELD.double],
  ModelTiepoint: [33922, FIELD.double],
  ModelTransformation: [34264, FIELD.double],
  ICCProfile: [34675, FIELD.opaque],
  GeoKeyDirectory: [34735, FIELD.short],
  GeoDoubleParams: [34736, FIELD.double],
  GeoAsciiParams: [34737, FIELD.ascii],
  GDAL_METADATA: [42112, FIELD.ascii],
  GDAL_NODATA: [42113, FIELD.ascii],
  RPCCoefficient: [50844, FIELD.double],
} as const;

export type TagName = keyof typeof TAGS;
export type TagValue = string | number[];

/** The tags that pass from an input to an output as they are. */
export const KEPT_TAGS = [
  'ImageDescription',
  'Orientation',
  'XResolution',
  'YResolution',
  'ResolutionUnit',
  'ModelPixelScale',
  'ModelTiepoint',
  'ModelTransformation',
  'GeoKeyDirectory',
  'GeoDoubleParams',
  'GeoAsciiParams',
  'GDAL_METADATA',
  'GDAL_NODATA',
  'RPCCoefficient',
] as const satisfies TagName[];

export const PHOTOMETRIC = { whiteIsZero: 0, blackIsZero: 1, rgb: 2, palette: 3, yCbCr: 6 };

/** By SampleFormat, less one. */
export const FAMILIES = ['uint', 'int', 'float', 'uint', 'complex', 'complex'];

/** The axes along which ImageJ stacks its pages, fastest first, without those of length 1. */
export function imageJAxes(description: TagValue | undefined): { name: string; length: number }[] {
  if (typeof description !== 'string' || !description.startsWith('ImageJ=')) return [];
  return ['channels', 'slices', 'frames']
    .map((name) => ({
      name,
      length: Number(new RegExp(`^${name}=(\\d+)`, 'm').exec(description)?.[1]),
    }))
    .filter(({ length }) => length > 1);
}

/** The order in the file of a tensor whose first `pageAxes` axes are those of one page. */
export function fileOrder(shape: readonly number[], pageAxes: number, planar: boolean): number[] {
  const page = pageAxes === 2 ? [0, 1] : planar ? [2, 0, 1] : [0, 1, 2];
  return [...[...shape.keys()].slice(pageAxes).reverse(), ...page];
}
