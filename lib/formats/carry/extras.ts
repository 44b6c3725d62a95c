/**
 * How metadata passes from an input to an output. A reader lists all that its file holds, a writer
 * says which of those parts it keeps, and one warning names the rest.
 */
import type { Extra, Metadata } from '../common/metadata.js';
import { gridOf } from './grid.js';

/** What tctv interprets, and so can pass between formats. Each is a part, under its field's name. */
const FACTS = {
  calibration: 'the scale and offset',
  wavelengths: 'the wavelengths',
  bandNames: 'the band names',
  badBands: 'the bad-band list',
  affine: 'the voxel size and orientation',
  times: 'the dates',
  frameRate: 'the frame rate',
  colourProfile: 'the colour profile',
  alpha: 'that the last channel is opacity',
  alphaChannel: 'which channel is opacity',
  resolution: 'the resolution',
  members: "each file's own metadata",
} satisfies Partial<Record<keyof Metadata, string>>;

/** Those that speak of the bands along axis 2. */
export const PER_BAND = ['calibration', 'wavelengths', 'bandNames', 'badBands'];

/** More names than this would bury the others. */
const MOST_LISTED = 6;

export function extra(id: string, name: string, data?: Uint8Array): Extra {
  return { id, name, data: data && Buffer.from(data).toString('base64') };
}

/** One extra for several things of a sort, or none if there are none. */
export function extraOf(id: string, sort: string, names: readonly string[]): Extra[] {
  const distinct = [...new Set(names)];
  const more = distinct.length > MOST_LISTED ? `, ${distinct.length - MOST_LISTED} more` : '';
  const listed = distinct.slice(0, MOST_LISTED).join(', ') + more;
  return distinct.length > 0 ? [extra(id, `${sort} (${listed})`)] : [];
}

/** What is gone once the file is read, so that no writer can keep it. */
export function unkept(name: string): Extra {
  return extra('unkept', name);
}

export function bytesIn({ data = '' }: Extra): Buffer {
  return Buffer.from(data, 'base64');
}

/** Matches the parts with these ids, or whose ids start with one of them and a colon. */
export function among(...ids: readonly (string | false | undefined)[]): (part: Extra) => boolean {
  return ({ id }) => ids.includes(id) || ids.includes(id.split(':')[0]);
}

function partsOf(metadata: Partial<Metadata>): Extra[] {
  const grid = gridOf(metadata);
  return [
    ...(grid?.transform ? [extra('grid', 'the georeferencing')] : []),
    ...(grid?.system ? [extra('projection', 'the projection')] : []),
    ...Object.entries(FACTS)
      .filter(([field]) => metadata[field as keyof Metadata] !== undefined)
      .map(([field, name]) => extra(field, name)),
    ...(metadata.extras ?? []),
    ...(metadata.members ?? []).flatMap(partsOf),
  ];
}

/** The warning that names what an output leaves out, if it leaves out anything. */
export function lossWarnings(
  path: string,
  metadata: Partial<Metadata>,
  keeps: (part: Extra) => boolean,
): string[] {
  const names = new Set(partsOf(metadata).flatMap((part) => (keeps(part) ? [] : part.name)));
  return names.size > 0 ? [`Not carried over to ${path}: ${[...names].join('; ')}.`] : [];
}

/**
 * The metadata of a companion, which lies where the data does but has numbers of its own.
 * Differences are in the data's scale, without its offset. Flags have neither.
 */
export function companionMetadata<Given extends Partial<Metadata>>(
  metadata: Given,
  sort: 'differences' | 'flags',
): Given {
  const { calibration, tiff, dataset, extras, members } = metadata;
  const isScaled = sort === 'differences';
  const own: Partial<Metadata> = {
    nodata: undefined,
    otherNodata: undefined,
    validRange: undefined,
    masked: undefined,
    scaling: undefined,
    calibration: calibration && {
      scales: calibration.scales.map((scale) => (isScaled ? scale : 1)),
      offsets: calibration.offsets.map(() => 0),
    },
    tiff: tiff && { ...tiff, samples: undefined },
    dataset: dataset && {
      ...dataset,
      attributes: isScaled ? { units: dataset.attributes.units } : {},
    },
    extras: extras?.filter(({ suffix }) => suffix !== undefined),
    members: members?.map((member) => companionMetadata(member, sort)),
  };
  // A member's field, even an undefined one, would hide the one that all share.
  const present = Object.entries(own).filter(([field]) => field in metadata);
  return { ...metadata, ...Object.fromEntries(present) };
}

/** The calibration as one slope and intercept, if all bands share it. */
export function sharedCalibration({ calibration }: Partial<Metadata> = {}): Metadata['scaling'] {
  const [scales, offsets] = [new Set(calibration?.scales), new Set(calibration?.offsets)];
  if (scales.size !== 1 || offsets.size !== 1) return undefined;
  return { slope: [...scales][0], intercept: [...offsets][0] };
}

/** The bad-band list as files have it: 1 for each good band, and 0 for each bad one. */
export function bandFlags({ badBands }: Partial<Metadata>, bands: number): number[] | undefined {
  return badBands && Array.from({ length: bands }, (_, band) => Number(!badBands.includes(band)));
}
