/** Writes video, with the other streams of the file that it was read from. */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { TctvError } from '../../core/errors.js';
import { among } from '../carry/extras.js';
import { originOf } from '../carry/origin.js';
import type { Origin, OutputRequest, Writer } from '../common/format.js';
import type { Extra } from '../common/metadata.js';
import { extensionOf } from '../common/recognise.js';
import { cannotHold } from '../storage/failures.js';
import { pictureByPicture } from '../storage/raw-array.js';
import { MemoryStore } from '../storage/store.js';
import { channelsOf, codecsFor, LOSSLESS } from './codecs.js';
import { encode, frameBytes, timesFor, type Other, type Recipe } from './encode.js';
import { annotationsOf, probe } from './probe.js';

const WAYS: Partial<Record<string, Other['codec'][]>> = {
  audio: ['copy', undefined],
  subtitle: ['copy', undefined, 'mov_text'],
};

interface Proven extends Recipe {
  /** The origin's chapters and tags that come through, as the parts that they are. */
  carried: string[];
}

/** Those of the origin's chapters and tags that a trial's file has too. */
async function carriedInto(
  trial: string,
  wanted: readonly Extra[],
  signal?: AbortSignal,
): Promise<string[]> {
  const there = await probe(trial, signal).then(annotationsOf, () => []);
  return wanted.map(({ id }) => id).filter((id) => there.some((part) => part.id === id));
}

/** Which codecs an FFmpeg has, and which sizes and streams a container takes, is best learnt by trying. */
async function findRecipe(path: string, request: OutputRequest, origin?: Origin): Promise<Proven> {
  const { shape, dtype, metadata, signal } = request;
  const folder = await mkdtemp(join(tmpdir(), 'tctv-'));
  const frame = new MemoryStore(path, Buffer.alloc(frameBytes(request)));
  const trial = join(folder, `trial${extensionOf(path)}`);
  let complaint = '';
  const firstThatWorks = async (recipes: readonly Recipe[]): Promise<Recipe | undefined> => {
    for (const recipe of recipes) {
      try {
        await encode(trial, request, recipe, frame, recipe.origin ? ['-t', '10'] : []);
        return recipe;
      } catch (error) {
        if (error instanceof TctvError || signal?.aborted || !(error instanceof Error)) throw error;
        complaint = error.message;
      }
    }
    return undefined;
  };
  try {
    const codecs = codecsFor(extensionOf(path), shape, dtype === 'uint16', metadata?.video);
    let recipe = await firstThatWorks(codecs.map((codec) => ({ codec, others: [] })));
    if (!recipe)
      throw new TctvError(
        'CANNOT_WRITE',
        `Cannot write ${path}: ${complaint}. Try .mkv, or a folder of frames.`,
      );
    if (!origin) return { ...recipe, carried: [] };
    const found = await probe(origin.path, signal);
    const { video, streams } = found;
    const wanted = annotationsOf(found);
    recipe = { ...recipe, origin: { path: origin.path, video: video.index } };
    for (const { index, codec_type: type } of streams.filter((stream) => stream !== video)) {
      const sofar: Recipe = recipe;
      const ways = WAYS[type] ?? ['copy'];
      recipe =
        (await firstThatWorks(
          ways.map((codec) => ({ ...sofar, others: [...sofar.others, { index, codec }] })),
        )) ?? sofar;
    }
    const tried = async (candidate: Recipe): Promise<Proven> => ({
      ...candidate,
      carried: (await firstThatWorks([candidate])) ? await carriedInto(trial, wanted, signal) : [],
    });
    if (wanted.length === 0) return { ...recipe, carried: [] };
    const plain = await tried(recipe);
    if (plain.carried.length >= wanted.length) return plain;
    const named = await tried({ ...recipe, namesTags: true });
    return named.carried.length > plain.carried.length ? named : plain;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

export const writer: Writer = {
  async capacity(path, request) {
    const { shape, metadata } = request;
    const extension = extensionOf(path);
    const isLossless = LOSSLESS.includes(extension);
    const allowed = isLossless || extension === '.mov' ? [1, 3, 4] : [1, 3];
    if (shape.length < 3 || shape.length > 4 || !allowed.includes(channelsOf(shape))) {
      throw cannotHold(
        path,
        shape,
        `this video format holds frames of ${allowed.join(' or ')} channels`,
      );
    }
    const staysDeep =
      metadata?.video &&
      (request.dtype ?? metadata.dtype) === 'uint16' &&
      /^\.(mp4|m4v|mov|m?2?ts|webm|y4m)$/.test(extension);
    // Sound belongs only with as many frames as it came with.
    const found = await originOf(metadata);
    const origin =
      found?.metadata.format === 'video' && found.shape.at(-1) === shape.at(-1) ? found : undefined;
    const { codec, others, carried } = await findRecipe(
      path,
      { ...request, dtype: staysDeep ? 'uint16' : 'uint8' },
      origin,
    );
    return {
      dtypes: isLossless || staysDeep ? ['uint8', 'uint16'] : ['uint8'],
      origin,
      keeps: among(
        'frameRate',
        ...codec.keeps.filter((id) => id !== 'video:times' || timesFor(request, codec)),
        'alpha',
        ...carried,
        ...others.map(({ index }) => `origin:${index}`),
      ),
      warnings: isLossless
        ? []
        : [`The codec of ${path} is lossy, so it will not hold the exact values. An .mkv would.`],
    };
  },
  async begin(output, staging) {
    const { path, shape, dtype, origin } = output;
    const array = await staging.spool({
      shape,
      dtype,
      order: pictureByPicture(shape, shape.length - 1),
    });
    const request = { ...output, signal: staging.signal };
    const finish = async (): Promise<void> =>
      encode(staging.pathFor(path), request, await findRecipe(path, request, origin), array.store);
    return { array, finish };
  },
};
