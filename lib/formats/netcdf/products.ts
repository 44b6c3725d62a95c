/** What is known of products whose files do not say it in the terms of the CF conventions. */
import type { Role } from './axes.js';
import { lastName, type Entry } from './catalogue.js';

interface Product {
  /** The variables that it speaks of, with their groups. By default, any. */
  variable?: RegExp;
  /** What their axes are, in the file's order. */
  axes?: Role[];
  /** What dimensions are, by name. */
  dimensions?: Partial<Record<string, Role>>;
  /** The attribute that holds the no-data value. */
  mark?: string;
  /** A pixel that is zero in every band has no data. Zero in only some is a value. */
  hasBlankPixels?: boolean;
  /** The file's attributes that list the bands' wavelengths, and hold 0 for each bad band. */
  bandLists?: { wavelengths: string; units: string; good: string };
}

const PRODUCTS: Record<string, Product> = {
  'PRISMA cubes': {
    variable: /^HDFEOS\/SWATHS\/PRS_\w+\/Data Fields\/(VNIR|SWIR)_Cube$/,
    axes: ['y', 'band', 'x'],
    hasBlankPixels: true,
  },
  'PRISMA VNIR': {
    variable: /^HDFEOS\/SWATHS\/PRS_\w+\/Data Fields\/VNIR_Cube$/,
    bandLists: { wavelengths: 'List_Cw_Vnir', units: 'nm', good: 'List_Cw_Vnir_Flags' },
  },
  'PRISMA SWIR': {
    variable: /^HDFEOS\/SWATHS\/PRS_\w+\/Data Fields\/SWIR_Cube$/,
    bandLists: { wavelengths: 'List_Cw_Swir', units: 'nm', good: 'List_Cw_Swir_Flags' },
  },
  'PRISMA error matrices': {
    variable: /^HDFEOS\/SWATHS\/PRS_\w+\/Data Fields\/(VNIR|SWIR)_PIXEL_\w+_MATRIX$/,
    axes: ['y', 'band', 'x'],
  },
  'NEON cubes': { variable: /(^|\/)Reflectance\/Reflectance_Data$/, axes: ['y', 'x', 'band'] },
  'NEON layers': { mark: 'Data_Ignore_Value' },
  'PACE level 1B': {
    dimensions: { scans: 'y', number_of_scans: 'y', ccd_pixels: 'x', SWIR_pixels: 'x' },
  },
  'PACE level 1C': { dimensions: { bins_along_track: 'y', bins_across_track: 'x' } },
};

export interface Knowledge extends Pick<Product, 'bandLists'> {
  /** Of each axis, where it is known. */
  roles: (Role | undefined)[];
  /** The attributes that hold no-data values. */
  marks: string[];
  hasBlankPixels: boolean;
}

export const NO_KNOWLEDGE: Knowledge = { roles: [], marks: [], hasBlankPixels: false };

export function knowledgeOf({ name, dimensions }: Entry): Knowledge {
  const rows = Object.values(PRODUCTS).filter(
    ({ variable, axes = dimensions }) =>
      (variable?.test(name) ?? true) && axes.length === dimensions.length,
  );
  return {
    roles: dimensions.map((dimension, axis) =>
      rows
        .map((row) => row.axes?.[axis] ?? row.dimensions?.[lastName(dimension)])
        .find((role) => typeof role === 'string'),
    ),
    marks: rows.flatMap(({ mark }) => mark ?? []),
    hasBlankPixels: rows.some((row) => row.hasBlankPixels),
    bandLists: rows.find((row) => row.bandLists)?.bandLists,
  };
}
