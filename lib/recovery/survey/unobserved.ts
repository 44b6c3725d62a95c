/** Pixels that are missing in every slice may be no gaps at all, but land in a sea. */
import { sliceCount } from '../../core/tensor.js';
import { axesWith } from '../../models/adaptive/profile.js';
import type { Request } from '../request/request.js';

/** Up to this many times what scattered gaps would empty is put down to chance. */
const BY_CHANCE = 2;

/** `missing` is the share of the entries. A picture has no other gaps, and a mask of the plane asks for just these. */
export function unobservedWarning(
  { arrangement: { shape }, gapRules: { mask }, settings }: Request,
  pixels: number,
  missing: number,
): string | undefined {
  const colours = axesWith('channels', settings.kind, shape.length).map((axis) => shape[axis]);
  const slices = sliceCount(shape) / (colours.at(0) ?? 1);
  const isAskedFor = mask !== undefined && sliceCount(mask.flags.shape) === 1;
  if (slices === 1 || isAskedFor || settings.maxDistance !== undefined) return undefined;
  const share = pixels / (shape[0] * shape[1]);
  const expected = shape[0] * shape[1] * missing ** slices;
  if (pixels <= BY_CHANCE * (expected + 2 * Math.sqrt(expected))) return undefined;
  return `${Number((100 * share).toPrecision(2))}% of the pixels are missing in every slice, and were filled from their surroundings alone. If they are no part of the scene, such as land in a sea, give leave: "unobserved" (--leave unobserved).`;
}
