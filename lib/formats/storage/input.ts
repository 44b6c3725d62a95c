/** What a reader opens and spools while it reads one input. */
import { checkShape, formatShape } from '../../core/tensor.js';
import type { Source } from '../../core/window.js';
import { isRemote, queryOf, shown } from './address.js';
import type { Cache } from './cache.js';
import { unsupported } from './failures.js';
import { Places, type Access } from './places.js';
import { endOf, RawArray, scattersRows, type Layout } from './raw-array.js';
import { createSpool, SMALL_BYTES, type Store } from './store.js';

/** Steps of reading that can be skipped. By default, none is. */
export interface SkippedSteps {
  /** Making gaps of what a file's own mask hides: a TIFF mask, a .msk file, a colour key or a palette's no-data index. */
  storedMasks?: boolean;
  /** Taking the no-data value, scale and offset from GDAL's .aux.xml file. */
  auxiliaryValues?: boolean;
  /** Arranging TIFF pages along the axes that an OME or tifffile description gives. ImageJ's always count. */
  describedAxes?: boolean;
  /** Converting a TIFF's no-data value as its samples are converted, when they are widened or inverted. */
  nodataConversion?: boolean;
  /** Refusing a folder whose pictures differ in grid, scale or offset. */
  gridAndScaleCheck?: boolean;
  /** Converting a video's colours with accurate rounding, which FFmpeg does not do by default. */
  accurateColours?: boolean;
  /** Taking a NetCDF variable for unsigned by its valid range, and giving unsigned ones no default fill. */
  unsignedRanges?: boolean;
  /** Seeking a dimension's coordinates in other groups than the one that declares it. */
  sidewaysSearch?: boolean;
  /** Taking axes and no-data marks from what is known of a product. */
  products?: boolean;
  /** Knowing a TIFF's alpha channel where it is not the last. */
  innerAlpha?: boolean;
  /** Sorting a folder's files into bands, dates and quality layers, and reading one of NetCDF files. */
  scenes?: boolean;
}

export interface OpenOptions extends Pick<Access, 'roots' | 'pins'> {
  /** The path may be a URL. */
  allowRemote?: boolean;
  /** The array to take from a file that holds several, or the bands to take from a folder. */
  variable?: string;
  /** A folder where large compressed data is unpacked, on first read. Without it, memory is used. */
  scratch?: string;
  /** Return the no-data value itself, instead of NaN. */
  keepNodata?: boolean;
  /** Return the numbers of a TIFF's palette, instead of its colours. */
  keepIndices?: boolean;
  /** A mask has been given, so quality layers that go unused need no warning. */
  isMasked?: boolean;
  /** Take the pictures of a folder in the order of the dates in their names. */
  byDate?: boolean;
  /** Leave the axes of a NetCDF or HDF5 variable as the file has them. */
  fileOrder?: boolean;
  skip?: SkippedSteps;
  signal?: AbortSignal;
}

/** The requests in flight for a remote file, and the part of its cache that is in memory. */
const REMOTE_BYTES = 8 << 20;

/** A source that is made when it is first read. */
function deferred(shape: readonly number[], make: () => Promise<Source>): Source {
  let made: Promise<Source> | undefined;
  return { shape, read: async (window, room) => (await (made ??= make())).read(window, room) };
}

/** What a reader works with. It owns the files and spools, and closes them however reading ends. */
export class Input {
  readonly files: string[] = [];
  readonly warnings: string[] = [];
  /** Memory that reading holds. Readers add that of their decoders. */
  residentBytes = 0;
  /** The most that reading puts in the scratch folder. */
  scratchBytes = 0;
  /** Nothing of it has to be unpacked whole. */
  isWindowed = true;
  readonly signal?: AbortSignal;
  private readonly resources: { close(): unknown }[] = [];
  /** Without the query of a URL, so that it may be shown. */
  readonly path: string;
  /** Through which it reaches its files, and those beside them. */
  readonly places: Places;
  private readonly caches: Cache[] = [];

  /** A file that belongs with another input shares its `places`. */
  constructor(
    path: string,
    readonly options: OpenOptions,
    places?: Places,
  ) {
    const { signal, scratch, roots, pins = new Map<string, string>() } = options;
    const warn = (warning: string): void => void this.warnings.push(warning);
    this.path = shown(path);
    this.signal = signal;
    this.places =
      places ?? this.own(new Places({ signal, scratch, roots, pins, warn, query: queryOf(path) }));
    this.caches.push(this.places.cache);
  }

  /** What reading has put in its caches so far. */
  get cachedBytes(): number {
    return this.caches.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  cache(cache: Cache): Cache {
    this.caches.push(cache);
    return this.own(cache);
  }

  async open(path = this.path): Promise<Store> {
    this.files.push(path);
    const store = this.own(await this.places.open(path));
    if (isRemote(path)) {
      this.residentBytes += REMOTE_BYTES;
      this.scratchBytes += store.size;
    }
    return store;
  }

  own<Resource extends { close(): unknown }>(resource: Resource): Resource {
    this.resources.push(resource);
    return resource;
  }

  /** A tensor that lies uncompressed in a file. */
  array(store: Store, layout: Layout): Source {
    this.checkShape(layout.shape);
    const array = new RawArray(store, layout, this.signal);
    return this.byRows(layout, () => Promise.resolve(array));
  }

  /** A tensor that `unpack` decodes, on first read, into a spool of `size` bytes. */
  unpacked(
    layout: Layout,
    unpack: (array: RawArray) => Promise<void>,
    size = endOf(layout),
  ): Source {
    this.checkShape(layout.shape);
    this.isWindowed = false;
    if (this.options.scratch === undefined || size <= SMALL_BYTES) this.residentBytes += size;
    else this.scratchBytes += size;
    return this.byRows(layout, async () => {
      const array = await this.spool(layout, size);
      await unpack(array);
      return array;
    });
  }

  async close(): Promise<void> {
    for (const resource of this.resources.splice(0)) await resource.close();
  }

  checkShape(shape: readonly number[]): void {
    if (shape.length < 2 || shape.some((length) => !Number.isSafeInteger(length) || length < 1)) {
      const feature = `its array has the shape (${formatShape(shape)})`;
      throw unsupported(this.path, feature, 'Save one with two or more axes, none of them empty');
    }
    checkShape(shape, this.path);
  }

  private async spool(layout: Layout, size = endOf(layout)): Promise<RawArray> {
    const store = await createSpool(size, this.path, this.options.scratch);
    return new RawArray(this.own(store), layout, this.signal);
  }

  /** Callers go through a tensor by rows, so a large column-major one is transposed once. */
  private byRows(layout: Layout, load: () => Promise<RawArray>): Source {
    const { shape, dtype } = layout;
    if (this.options.scratch === undefined || !scattersRows(layout)) return deferred(shape, load);
    this.isWindowed = false;
    this.scratchBytes += endOf({ shape, dtype });
    return deferred(shape, async () => {
      const array = await load();
      const transposed = await this.spool({ shape, dtype });
      await array.copyTo(transposed);
      await array.store.close();
      return transposed;
    });
  }
}
