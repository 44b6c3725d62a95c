/** The map from a NIfTI file's voxels to space. */
import type { NIFTI1, NIFTI2 } from 'nifti-reader-js';

/**
 * Methods 3, 2 and 1 of nifti1.h, preferred in that order as by NiBabel. The library's own
 * `affine` has another order, and one for each version.
 */
export function affineOf(fields: NIFTI1 | NIFTI2, sform: readonly number[]): number[][] {
  const last = [0, 0, 0, 1];
  if (fields.sform_code > 0) return [sform.slice(0, 4), sform.slice(4, 8), sform.slice(8), last];
  if (fields.qform_code > 0) return fields.getQformMat();
  const scaled = (row: number): number[] =>
    last.map((_, column) => (column === row ? fields.pixDims[row + 1] : 0));
  return [scaled(0), scaled(1), scaled(2), last];
}
