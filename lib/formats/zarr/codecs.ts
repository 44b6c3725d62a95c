/**
 * The codecs of chunks, as zarrita is to run them. Those that unpack bytes are registered again under
 * names of our own, so that none expands without limit and a checksum is checked.
 */
import { promisify } from 'node:util';
import { deflate, gunzip, gzip, inflate } from 'node:zlib';
import { registry, type CodecMetadata } from 'zarrita';
import { Pacer } from '../../core/async/pacing.js';
import { unsupported } from '../storage/failures.js';
import { bytesOf, isFloat, NUMBER_TYPES } from '../storage/numbers.js';
import { unpackBlosc, unpackBloscLz, type Unpack } from './blosc.js';
import { numberIn, textIn, type JsonObject } from './json.js';
import { dtypeIn, type Codec, type Spec } from './spec.js';

type Bytes = Uint8Array | Promise<Uint8Array>;

/** `most` is the greatest length that decoding may give. */
type Settings = JsonObject & { most: number };

interface ByteCodec {
  encode(bytes: Uint8Array, settings: Settings): Bytes;
  decode(bytes: Uint8Array, settings: Settings): Bytes;
  /** The bytes that it adds, where that is known. */
  adds?: number;
}

/** For headers and checksums between two codecs. */
const SLACK_BYTES = 1024;

type Library = Record<'encode' | 'decode', (bytes: Uint8Array) => Bytes>;

/** One of zarrita's own, which need no description of the array. */
async function library(name: string, settings: object): Promise<Library> {
  const entry = await registry.get(name)?.();
  if (!entry) throw new TypeError(`zarrita lacks ${name}.`);
  return entry.fromConfig(settings, undefined as never) as Library;
}

/** Both give fewer bytes than were asked for where they fail. */
const unpackLz4: Unpack = async (stream, length) =>
  (await library('lz4', {})).decode(Buffer.concat([bytesOf(Uint32Array.of(length)), stream]));

const unpackZstd: Unpack = async (stream, most) => {
  const decoder = new (await import('zstddec')).ZSTDDecoder();
  await decoder.init();
  return decoder.decode(stream, most);
};

/** The compressors inside Blosc. */
const UNPACKERS: Partial<Record<string, Unpack>> = {
  blosclz: unpackBloscLz,
  lz4: unpackLz4,
  zstd: unpackZstd,
  zlib: (stream, length) => promisify(inflate)(stream, { maxOutputLength: length }),
};

function zlibCodec(pack: typeof gzip, unpack: typeof gunzip): ByteCodec {
  return {
    encode: (bytes, { level }) =>
      promisify(pack)(bytes, { level: Math.min(9, numberIn(level) ?? 1) }),
    decode: (bytes, { most }) => promisify(unpack)(bytes, { maxOutputLength: most }),
  };
}

const BLOSC_SHUFFLES = ['noshuffle', 'shuffle', 'bitshuffle'];

const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, byte) => {
  for (let bit = 0; bit < 8; bit++) byte = (byte >>> 1) ^ (byte & 1 ? 0x82f63b78 : 0);
  return byte;
});

/** The CRC with Castagnoli's polynomial, which zlib lacks. */
async function crc32c(bytes: Uint8Array): Promise<number> {
  let [crc, at] = [-1, 0];
  await new Pacer().repeat(() => {
    let own = crc;
    const end = Math.min(bytes.length, at + (1 << 16));
    for (let i = at; i < end; i++) own = CRC_TABLE[(own ^ bytes[i]) & 255] ^ (own >>> 8);
    [crc, at] = [own, end];
    return at < bytes.length;
  });
  return ~crc >>> 0;
}

async function shuffled(
  way: 'encode' | 'decode',
  bytes: Uint8Array,
  settings: Settings,
): Promise<Uint8Array> {
  const elementsize = Math.max(1, numberIn(settings.elementsize) ?? 4);
  if (bytes.length % elementsize !== 0) throw new Error('it ends within a number');
  return (await library('numcodecs.shuffle', { elementsize }))[way](bytes);
}

const BYTE_CODECS: Partial<Record<string, ByteCodec>> = {
  gzip: zlibCodec(gzip, gunzip),
  zlib: zlibCodec(deflate, inflate),
  blosc: {
    async encode(bytes, { cname, clevel, shuffle }) {
      const way = numberIn(shuffle) ?? BLOSC_SHUFFLES.indexOf(textIn(shuffle) ?? 'shuffle');
      const settings = {
        cname: textIn(cname),
        clevel: numberIn(clevel),
        shuffle: way < 0 ? 1 : way,
      };
      return (await library('blosc', settings)).encode(bytes);
    },
    decode: (bytes, { most }) => unpackBlosc(bytesOf(bytes), most, UNPACKERS),
  },
  lz4: {
    encode: async (bytes) => (await library('lz4', {})).encode(bytes),
    decode(bytes, { most }) {
      const length = bytesOf(bytes).readUInt32LE();
      if (length > most) throw new Error('it expands past the size of a chunk');
      return unpackLz4(bytes.subarray(4), length);
    },
  },
  zstd: {
    encode: async (bytes, { level }) =>
      (await library('zstd', { level: numberIn(level) })).encode(bytes),
    decode: (bytes, { most }) => unpackZstd(bytes, most),
  },
  shuffle: {
    encode: (bytes, settings) => shuffled('encode', bytes, settings),
    decode: (bytes, settings) => shuffled('decode', bytes, settings),
  },
  crc32c: {
    adds: 4,
    encode: async (bytes) => Buffer.concat([bytes, bytesOf(Uint32Array.of(await crc32c(bytes)))]),
    async decode(bytes, { location }) {
      const isFirst = location === 'start';
      const content = isFirst ? bytes.subarray(4) : bytes.subarray(0, -4);
      if (bytesOf(bytes).readUInt32LE(isFirst ? 0 : content.length) !== (await crc32c(content)))
        throw new Error('its checksum is wrong');
      return content;
    },
  },
};

for (const [name, codec] of Object.entries(BYTE_CODECS as Record<string, ByteCodec>)) {
  // zarrita takes `slice` for a copy, which on a Buffer it is not.
  const plain = ({ buffer, byteOffset, length }: Uint8Array): Uint8Array =>
    new Uint8Array(buffer, byteOffset, length);
  const fromConfig = (settings: unknown) => ({
    kind: 'bytes_to_bytes' as const,
    encode: async (bytes: Uint8Array) => plain(await codec.encode(bytes, settings as Settings)),
    decode: async (bytes: Uint8Array) => plain(await codec.decode(bytes, settings as Settings)),
    computeEncodedSize: codec.adds ? (size: number) => size + (codec.adds ?? 0) : undefined,
  });
  registry.set(`tctv.${name}`, () => Promise.resolve({ fromConfig }));
}

/** Whether an output keeps a codec. The others change the numbers, or would spread a NaN over its chunk. */
export function isKept({ name, configuration }: Codec): boolean {
  if (name === 'crc32c') return configuration.location !== 'start';
  return name === 'transpose' || name === 'bytes' || Object.hasOwn(BYTE_CODECS, name);
}

/** A filter of numbers in zarrita's terms, or undefined if it has none for it. */
function filterFor({ name, configuration }: Codec, { dtype }: Spec): CodecMetadata[] | undefined {
  const own = dtypeIn(configuration.dtype) ?? dtype;
  const stored = dtypeIn(configuration.astype) ?? own;
  if (name === 'bitround' || (name === 'quantize' && stored === dtype)) return [];
  if (dtype === 'float16' || own !== dtype) return undefined;
  if (name === 'delta' && stored === dtype) return [{ name: 'numcodecs.delta', configuration: {} }];
  if (name !== 'fixedscaleoffset' || !isFloat(dtype) || stored === 'float16') return undefined;
  if (textIn(configuration.astype ?? configuration.dtype)?.startsWith('>')) return undefined;
  const [scale, offset] = [configuration.scale, configuration.offset].map(numberIn);
  const cast = { name: 'cast_value', configuration: { data_type: stored } };
  return [
    { name: 'scale_offset', configuration: { scale, offset } },
    ...(stored === dtype ? [] : [cast]),
  ];
}

/** For chunks of so many entries. It refuses a codec that cannot be run, by name. */
export function pipelineOf(
  codecs: readonly Codec[],
  spec: Spec,
  entries: number,
  path: string,
): CodecMetadata[] {
  const isRetyped = codecs.some(({ name }) => name === 'fixedscaleoffset');
  const most = entries * (isRetyped ? 8 : NUMBER_TYPES[spec.dtype].bytes) + SLACK_BYTES;
  const [numbers, layout, bytes]: CodecMetadata[][] = [[], [], []];
  for (const codec of codecs) {
    const { name, configuration } = codec;
    // zarrita knows only one transposition, and runs the filters of numbers before those of bytes.
    const isFirst = name === 'transpose' && numbers.length === 0;
    const filter = isFirst
      ? [{ name, configuration }]
      : bytes.length === 0 && filterFor(codec, spec);
    if (name === 'bytes') layout.push({ name, configuration });
    else if (Object.hasOwn(BYTE_CODECS, name) && configuration.cname !== 'snappy')
      // A compressor may lengthen what it cannot shorten.
      bytes.push({
        name: `tctv.${name}`,
        configuration: { ...configuration, most: bytes.length > 0 ? 2 * most : most },
      });
    else if (filter) numbers.push(...filter);
    else
      throw unsupported(
        path,
        `it uses the codec ${name}, which tctv does not read${Object.keys(configuration).length > 0 ? ' with these settings' : ''}`,
        'Save it with blosc, zstd or gzip',
      );
  }
  return [...numbers, ...layout, ...bytes];
}
