/** A NetCDF or HDF5 file, or a Zarr store, as a list of variables, whichever way it stores them. */
import type { Source } from '../../core/window.js';
import type { Attributes } from '../common/metadata.js';
import type { Slices } from '../hdf5/datasets.js';
import type { Dtype } from '../storage/numbers.js';
import type { Layout } from '../storage/raw-array.js';

export interface Entry {
  /** With its groups, as in `swath/radiance`. */
  name: string;
  shape: number[];
  /** The name of each axis, which is also that of its coordinates. Empty where it has none. */
  dimensions: string[];
  /** The axes that can grow. */
  unlimited: number[];
  /** Undefined for those that are neither text nor plain numbers. */
  attributes: Attributes;
  /** Those of the attributes whose numbers are floating point. */
  reals: string[];
  /** Throws if the numbers cannot be read. */
  dtype(): Promise<Dtype>;
  /** All the numbers of a short variable. */
  values(): Promise<number[]>;
  /** `layout` says how the tensor's axes lie in the variable. */
  source(layout: Layout): Source;
  /** Where the numbers can be replaced in place. */
  slices?(): Slices;
  /** It is read only by name, whatever that is. */
  isAuxiliary?: boolean;
}

export interface Catalogue {
  format: 'netcdf' | 'hdf5' | 'zarr';
  /** The numeric variables. */
  entries: Entry[];
  /** Variables of text, which is what GDAL makes of a grid mapping. */
  others: Pick<Entry, 'name' | 'attributes'>[];
  /** The names that stand for something in another file. */
  links: string[];
  /** The names of the attributes of the file and its groups. */
  attributes: string[];
  /** Those of the file itself that hold numbers or text, where the format is HDF5. */
  lists?: Attributes;
}

/** The attributes that say how numbers are stored. */
export const CODING =
  /^(_FillValue|missing_value|valid_(range|min|max)|scale_factor|add_offset|_Unsigned|actual_range)$/;

/** The attributes that name other variables. */
export const REFERENCES = [
  'coordinates',
  'bounds',
  'climatology',
  'grid_mapping',
  'ancillary_variables',
  'cell_measures',
];

export function lastName(name: string): string {
  return name.slice(name.lastIndexOf('/') + 1);
}
