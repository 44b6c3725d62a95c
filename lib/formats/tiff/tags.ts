/** TIFF's tags, and the conventions of those who write them. */
export const FIELD = {
  byte: 1,
  ascii: 2,
  short: 3,
  long: 4,
  rational: 5,
  opaque: 7,
  double: 12,
  long8: 16,
} as const;

/** The number and the field type of each tag that tctv interprets. */
export const TAGS = {
  NewSubfileType: [254, FIELD.long],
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
  Software: [305, FIELD.ascii],
  Predictor: [317, FIELD.short],
  ColorMap: [320, FIELD.short],
  TileWidth: [322, FIELD.long],
  TileLength: [323, FIELD.long],
  TileOffsets: [324, FIELD.long8],
  TileByteCounts: [325, FIELD.long8],
  ExtraSamples: [338, FIELD.short],
  SampleFormat: [339, FIELD.short],
  JPEGTables: [347, FIELD.opaque],
  YCbCrSubSampling: [530, FIELD.short],
  XMP: [700, FIELD.opaque],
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

/** The tags that point to the directories of EXIF, GPS and interoperability. */
export const POINTERS = [34665, 34853, 40965];

/** Points to overviews and thumbnails. */
export const SUB_IFDS = 330;

/** The tags that `metadata.tiff.tags` has by name. */
export const NAMED_TAGS = [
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

export const PHOTOMETRIC = {
  whiteIsZero: 0,
  blackIsZero: 1,
  rgb: 2,
  palette: 3,
  mask: 4,
  inks: 5,
  yCbCr: 6,
};
export const EXTRA_SAMPLE = { unspecified: 0, premultiplied: 1, alpha: 2 };
export const SUBFILE = { overview: 1, mask: 4 };
export const COMPRESSION = { none: 1, jpeg: 7, deflate: 8 };
export const PREDICTOR = { none: 1, horizontal: 2, floatingPoint: 3 };

/** By SampleFormat, less one. */
export const FAMILIES = ['uint', 'int', 'float', 'uint', 'complex', 'complex'];
