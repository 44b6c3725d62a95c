/** Unpacks the page's data, and finds its entries. */
import { GAP_LEVEL, Levels, SAME_LEVEL } from './levels.js';
import { heldOn, type Axis, type Layer, type Payload } from './payload.js';

/** A layer, unpacked. Gaps are NaN. */
export interface Values extends Pick<Layer, 'scales'> {
  data: Float64Array;
  /** The size of the last digit of an entry that can be trusted. */
  precisionAt: (offset: number) => number;
}

export interface Scene extends Omit<Payload, 'before' | 'after' | 'uncertainty' | 'flags'> {
  before: Values;
  after: Values;
  uncertainty?: Values;
  flags: Uint8Array;
  strides: number[];
  /** The axes along which one picture follows another. */
  sliding: number[];
}

/** An entry of the scene: one of the positions held, on every axis. */
export type Position = readonly number[];

function inflate(base64: string): Promise<ArrayBuffer> {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream('deflate'));
  return new Response(stream).arrayBuffer();
}

async function decode({ levels, scales, isWhole }: Layer, known?: Values): Promise<Values> {
  const bySlice = scales.map((scale) => scale && new Levels(scale));
  const data = new Float64Array(new Uint16Array(await inflate(levels))).map((level, offset) => {
    if (level === SAME_LEVEL) return known?.data[offset] ?? NaN;
    const value = level === GAP_LEVEL ? NaN : bySlice[offset % scales.length]?.valueOf(level);
    return isWhole ? Math.round(value ?? NaN) : (value ?? NaN);
  });
  const precisionAt = (offset: number): number =>
    Math.max(bySlice[offset % scales.length]?.spacingAt(data[offset]) ?? 0, Number(isWhole));
  return { data, scales, precisionAt };
}

export async function unpack(payload: Payload): Promise<Scene> {
  const { axes, colour } = payload;
  const after = await decode(payload.after);
  return {
    ...payload,
    before: await decode({ ...payload.before, scales: after.scales }, after),
    after,
    uncertainty: payload.uncertainty && (await decode(payload.uncertainty)),
    flags: new Uint8Array(await inflate(payload.flags)),
    strides: axes.map((_, axis) => heldOn(axes.slice(axis + 1))),
    sliding: [...axes.keys()].slice(colour ? 3 : 2).filter((at) => axes[at].indices.length > 1),
  };
}

export function offsetOf({ strides }: Scene, position: Position): number {
  return position.reduce((offset, held, axis) => offset + held * strides[axis], 0);
}

/** Of a slice's number, which is an offset in the first pixel, it gives that slice's position. */
export function positionAt({ axes, strides }: Scene, offset: number): number[] {
  return axes.map(({ indices }, axis) => Math.floor(offset / strides[axis]) % indices.length);
}

/** The first slice of the picture through a position, which is also its place in `changes`. */
export function pictureOf(scene: Scene, position: Position): number {
  return offsetOf(scene, position) % scene.changes.length;
}

/** From a pixel's first channel to each of its channels. */
export function channelSteps({ colour, axes, strides }: Scene): number[] {
  return colour ? axes[2].indices.map((channel) => channel * strides[2]) : [0];
}

/** Such as "band 4 (600 nm)". */
export function describePlace({ name, indices, captions }: Axis, held: number): string {
  return `${name} ${indices[held]}${captions ? ` (${captions[held]})` : ''}`;
}

export function describePicture({ axes, sliding }: Scene, position: Position): string {
  return sliding.map((at) => describePlace(axes[at], position[at])).join(', ');
}
