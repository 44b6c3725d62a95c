/** OME-Zarr: a group whose arrays are one image at several sizes. */
import { posix } from 'node:path';
import { listIn, objectIn, textIn, type Json, type JsonObject } from './json.js';

export interface Pyramid {
  /** The names of its arrays, the largest first. */
  levels: string[];
  /** Names by which the axes are known as a NetCDF file's would be. */
  dimensions: string[];
  /** Its numbers are classes. */
  isLabels: boolean;
}

/** A microscope's times are the frames of a video, and not dates. */
const DIMENSIONS: Partial<Record<string, string>> = {
  time: 'frame',
  t: 'frame',
  channel: 'channel',
  c: 'channel',
};

/** Before version 0.3 every image had these. */
const FIRST_AXES = ['t', 'c', 'z', 'y', 'x'];

function dimensionOf(axis: Json): string {
  const name = textIn(axis) ?? textIn(objectIn(axis).name) ?? '';
  const known = [textIn(objectIn(axis).type) ?? '', name].find((it) =>
    Object.hasOwn(DIMENSIONS, it),
  );
  return DIMENSIONS[known ?? ''] ?? name;
}

export function pyramidsIn({
  name,
  attributes,
}: {
  name: string;
  attributes: JsonObject;
}): Pyramid[] {
  const own = attributes.ome === undefined ? attributes : objectIn(attributes.ome);
  return listIn(own.multiscales)
    .map(objectIn)
    .map(({ datasets, axes }) => ({
      levels: listIn(datasets).map((it) => posix.join(name, textIn(objectIn(it).path) ?? '')),
      dimensions: listIn(axes ?? FIRST_AXES).map(dimensionOf),
      isLabels: own['image-label'] !== undefined,
    }));
}

/** The pyramid of which an array is a level. */
export function pyramidOf(
  name: string,
  nodes: readonly Parameters<typeof pyramidsIn>[0][],
): Pyramid | undefined {
  return nodes.flatMap(pyramidsIn).find(({ levels }) => levels.includes(name));
}
