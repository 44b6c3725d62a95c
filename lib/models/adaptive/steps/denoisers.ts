/** The two filters of dense noise, as kernels from a tile's x, in its subspace, to another stack. */
import type { Kernel, Tracks } from '../../../../binding.js';
import type { FloatArray } from '../../../core/tensor.js';
import { tracksOf } from '../motion/tracks.js';
import { finer, patchesFor, type Geometry } from '../patches.js';
import { SPECTRAL_GUIDES, SPECTRAL_SETS, SPECTRUM, THOROUGH, WIENER } from '../tuning.js';
import type { View } from '../view.js';
import type { Workspace } from '../workspace.js';

/** The leading bands of x, in which the noise has these variances, or 1. */
export interface Components {
  rank: number;
  variances?: FloatArray;
  /** The factor on the deviation in each frame, which the variances already hold. */
  levels?: Float64Array;
  result: FloatArray;
}

export interface Denoisers {
  /** The components that one group holds. */
  together: number;
  /** `factor` is on the noise's variance. */
  wiener(factor: number): Kernel;
  /** On so many components: the others' results stay as they are. The best effort's own rounds have a `turn`. */
  groups(bands: number, strength: number, turn?: number): Kernel;
  /** From then on groups are sought along the motion or parallax, if the result shows any. */
  follow(): Promise<void>;
}

/** The mirror image of a thinner plane would repeat its noise within a patch. */
export function suitsWiener({ shape }: View): boolean {
  return Math.min(shape[0], shape[1]) >= WIENER.side;
}

/** Shorter strides, and by turns large patches from afar and small ones from near by. */
function thorough(usual: Geometry, turn: number): Geometry {
  const stride = usual.stride.map((step) => Math.ceil(THOROUGH.stride * step));
  const search = (factor: number): number[] =>
    usual.search.map((side) => (side > 16 ? Math.max(16, factor * side) : side));
  if (turn % 2 === 0) return { ...usual, stride, search: search(THOROUGH.far) };
  return { ...finer(usual), stride, search: search(THOROUGH.near), size: THOROUGH.size };
}

export function denoisersOf(
  tile: Workspace,
  { rank, variances, levels, result }: Components,
): Denoisers {
  const { session, settings, view, x } = tile;
  const stacks = { shape: view.shape, axis: view.axis, x, variances, levels, result };
  const { gain, ...usual } = patchesFor(view, settings.kind);
  const spectral = view.bands >= SPECTRUM;
  const setsFor = (least: number): { together: number; size: number } => {
    const set = spectral ? SPECTRAL_SETS.findLast(({ from }) => least >= from) : undefined;
    if (!set) return { together: 1, size: usual.size };
    return { together: Math.ceil(rank / Math.ceil(rank / set.together)), size: set.size };
  };
  const coverOf = (bands: number, together: number): number =>
    (Math.ceil(bands / together) * x.length) / view.bands;
  // By turns, the best effort's own rounds take the narrowest sets, which err in other ways.
  const [own, narrow] = [setsFor(rank), setsFor(settings.effort === 'best' ? 0 : rank)];
  const cover = session.floats(coverOf(rank, narrow.together));
  let tracks: Tracks | undefined;
  return {
    together: own.together,
    async follow() {
      // The frames in which a reference patch starts, at any effort.
      const last = Math.max(0, view.frames - usual.patch[2]);
      const frames = Array.from({ length: view.frames }, (_, i) =>
        Math.min(i * usual.stride[2], last),
      );
      tracks = await tracksOf(tile, result.subarray(0, x.length / view.bands), frames);
    },
    wiener: (factor) => ({
      kernel: 'wiener',
      ...stacks,
      bands: rank,
      frames: WIENER.frames,
      together: view.frames > 1 ? 1 : WIENER.together,
      threshold: WIENER.threshold * Math.sqrt(factor),
      strength: factor,
    }),
    groups(bands, strength, turn) {
      const { together, size } = (turn ?? 0) % 2 === 1 ? narrow : own;
      return {
        kernel: 'groups',
        ...stacks,
        ...tracks,
        cover: cover.subarray(0, coverOf(bands, together)),
        bands,
        ...(turn === undefined ? { ...usual, size } : thorough({ ...usual, size }, turn)),
        together,
        guides: spectral ? SPECTRAL_GUIDES : 1,
        strength: strength * gain,
      };
    },
  };
}
