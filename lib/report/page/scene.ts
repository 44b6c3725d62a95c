/** Unpacks the page's data. */
import { GAP_LEVEL, type Payload } from './payload.js';

/** The payload with its arrays unpacked. Gaps are NaN. */
export interface Scene extends Omit<Payload, 'before' | 'after' | 'outliers'> {
  before: Float64Array;
  after: Float64Array;
  outliers?: Uint8Array;
  errors?: Uint8Array;
  strides: number[];
}

/** An entry of the scene: a position on every axis. */
export type Position = readonly number[];

function inflate(base64: string): Promise<ArrayBuffer> {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream('deflate'));
  return new Response(stream).arrayBuffer();
}

export async function unpack(payload: Payload): Promise<Scene> {
  const [least, greatest] = payload.coded;
  const decode = async (base64: string): Promise<Float64Array> =>
    new Float64Array(new Uint16Array(await inflate(base64))).map((level) =>
      level === GAP_LEVEL ? NaN : least + (level / (GAP_LEVEL - 1)) * (greatest - least),
    );
  return {
    ...payload,
    before: await decode(payload.before),
    after: await decode(payload.after),
    outliers: payload.outliers ? new Uint8Array(await inflate(payload.outliers)) : undefined,
    errors: payload.uncertainty && new Uint8Array(await inflate(payload.uncertainty.levels)),
    strides: payload.axes.map((_, index) =>
      payload.axes.slice(index + 1).reduce((stride, { count }) => stride * count, 1),
    ),
  };
}

export function offsetOf({ strides }: Scene, position: Position): number {
  return position.reduce((offset, held, axis) => offset + held * strides[axis], 0);
}
