/** Runs FFmpeg and ffprobe. */
import { spawn } from 'node:child_process';
import { resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { TctvError } from '../../core/errors.js';
import { systemCode } from '../storage/failures.js';

interface Run {
  input?: AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
  signal?: AbortSignal;
  /** Hears what a tool complained of, if it succeeded all the same. Otherwise that is a failure. */
  onComplaint?: (complaint: string) => void;
}

/** Keeps a name that starts with a dash, or has a colon, from being taken for an option or a protocol. */
export function fileUrl(path: string): string {
  return `file:${resolve(path)}`;
}

/** FFmpeg would also make video of playlists, of text, and of pictures whose values it rescales. */
const CONTAINERS =
  `mov matroska avi yuv4mpegpipe gif apng nut mpeg mpegts asf flv ogg mxf rm wtv dv swf gxf
  h261 h263 h264 hevc vvc m4v mpegvideo vc1 av1 obu ivf dirac dnxhd mjpeg cine ser`.split(/\s+/);

/** The arguments that open a local file, if it is video, and nothing that it points to. */
export function inputArguments(path: string): string[] {
  return [
    '-protocol_whitelist',
    'file',
    '-format_whitelist',
    CONTAINERS.join(),
    '-i',
    fileUrl(path),
  ];
}

/** FFmpeg can end with status 0 after these. */
const FAILED_WRITE = /.*(No space left|Error (writing|closing|muxing)|write_frame).*/;

/** Yields a tool's output. No error that it prints goes unheard, as it skips damaged frames. */
export async function* run(
  tool: 'ffmpeg' | 'ffprobe',
  args: readonly string[],
  { input = [], signal, onComplaint }: Run = {},
): AsyncGenerator<Buffer> {
  const child = spawn(tool, ['-v', 'error', ...args], { signal, killSignal: 'SIGKILL' });
  let complaint = '';
  let failure: Error | undefined;
  let unwritten: string | undefined;
  child.stderr.on('data', (text: Buffer) => {
    complaint = (complaint + text.toString()).slice(0, 1000);
    unwritten ??= FAILED_WRITE.exec(text.toString())?.[0];
  });
  child.on('error', (error) => (failure = error));
  const closed = new Promise<number | null>((done) => child.on('close', done));
  // A tool that stops reading says why itself.
  const fed = pipeline(input, child.stdin).then(
    () => true,
    () => false,
  );
  try {
    yield* child.stdout;
    const status = await closed;
    if (systemCode(failure) === 'ENOENT') {
      throw new TctvError(
        'MISSING_TOOL',
        `Video needs ${tool}, which is not on the PATH. Install FFmpeg (apt install ffmpeg, brew install ffmpeg, or from ffmpeg.org), or use a folder of frames.`,
      );
    }
    if (failure) throw failure;
    const reason = (unwritten ?? complaint)
      .split('\n')[0]
      .replace(/^(\[.*?\] )+/, '')
      .replace(/\.$/, '');
    if (status !== 0 || unwritten || (complaint && !onComplaint) || !(await fed)) {
      const code = reason.includes('No space left') ? 'ENOSPC' : undefined;
      throw Object.assign(new Error(`${tool} says "${reason || `status ${status}`}"`), { code });
    }
    if (complaint) onComplaint?.(reason);
  } finally {
    child.kill('SIGKILL');
    await closed;
  }
}

export async function outputOf(...call: Parameters<typeof run>): Promise<string> {
  const chunks: Buffer[] = [];
  for await (const chunk of run(...call)) chunks.push(chunk);
  return Buffer.concat(chunks).toString();
}

export async function isVideo(path: string): Promise<boolean> {
  const args = ['-show_entries', 'stream=codec_type', '-of', 'csv=p=0', ...inputArguments(path)];
  return (await outputOf('ffprobe', args, { onComplaint: () => undefined })).includes('video');
}

/** A further output, to nowhere. FFmpeg counts the time of a broadcast stream from the earliest stream in use. */
export function inStep(input: number): string[] {
  return ['-map', `${input}:v`, '-map', `${input}:a?`, '-c', 'copy', '-t', '1', '-f', 'null', '-'];
}

let passthrough: string[] | undefined;

/** Each frame once, whatever its time. The option was renamed in FFmpeg 5.1. */
export async function everyFrame(signal?: AbortSignal): Promise<string[]> {
  if (passthrough) return passthrough;
  const version = /version n?(\d+\.\d+)/.exec(await outputOf('ffmpeg', ['-version'], { signal }));
  return (passthrough = [Number(version?.[1]) < 5.1 ? '-vsync' : '-fps_mode', 'passthrough']);
}

/**
 * By default FFmpeg's conversion from 4:2:0 is a level too dark. Chroma is repeated, as by default,
 * and averaged on the way back, so that what was not repaired is not blurred.
 */
export const SCALER = {
  decoding: 'accurate_rnd+full_chroma_int+neighbor',
  encoding: 'accurate_rnd+full_chroma_inp+area',
};

/** FFmpeg's name for raw frames of 1, 3 or 4 channels. */
export function pixelFormat(channels: number, deep: boolean): string {
  const names =
    channels === 1
      ? ['gray', 'gray16le']
      : channels === 3
        ? ['rgb24', 'rgb48le']
        : ['rgba', 'rgba64le'];
  return names[Number(deep)];
}
