/** Runs FFmpeg and ffprobe. */
import { spawn } from 'node:child_process';
import { resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { TctvError } from '../../core/errors.js';
import { systemCode } from '../storage/failures.js';

interface Run {
  input?: AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
  signal?: AbortSignal;
}

/** Keeps a name that starts with a dash, or has a colon, from being taken for an option or a protocol. */
export function fileUrl(path: string): string {
  return `file:${resolve(path)}`;
}

/** The arguments that open a local file, and nothing that it points to on a network. */
export function inputArguments(path: string): string[] {
  return ['-protocol_whitelist', 'file', '-i', fileUrl(path)];
}

/** Yields a tool's output. Any error that it prints is a failure, as it skips damaged frames otherwise. */
export async function* run(
  tool: 'ffmpeg' | 'ffprobe',
  args: readonly string[],
  { input = [], signal }: Run = {},
): AsyncGenerator<Buffer> {
  const child = spawn(tool, ['-v', 'error', ...args], { signal, killSignal: 'SIGKILL' });
  let complaint = '';
  let failure: Error | undefined;
  child.stderr.on(
    'data',
    (text: Buffer) => (complaint = (complaint + text.toString()).slice(0, 1000)),
  );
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
    if (status !== 0 || complaint || !(await fed)) {
      const reason = complaint
        .split('\n')[0]
        .replace(/^\[.*?\] /, '')
        .replace(/\.$/, '');
      const code = reason.includes('No space left') ? 'ENOSPC' : undefined;
      throw Object.assign(new Error(`${tool} says "${reason || `status ${status}`}"`), { code });
    }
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

/** Playlists name other files, and FFmpeg would also show text or a single picture as video. */
const NOT_VIDEO = /^(hls|dash|concat|imf|tty|bin|xbin|image2|\w+_pipe)$/;

export async function isVideo(path: string, signal?: AbortSignal): Promise<boolean> {
  const args = ['-show_entries', 'format=format_name', '-of', 'csv=p=0', ...inputArguments(path)];
  return !NOT_VIDEO.test((await outputOf('ffprobe', args, { signal })).trim());
}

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
