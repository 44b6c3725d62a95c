/** Decodes a file of text, whatever its encoding. */
import { isUtf8 } from 'node:buffer';
import { CHUNK, Pacer } from '../../core/pacing.js';
import type { Store } from './store.js';

export interface Text {
  lines: string[];
  newline: string;
  byteOrderMark: boolean;
}

/** Text in UTF-16 is known by its mark, or by the zero byte in each of its ASCII characters. */
function encodingOf(bytes: Buffer): string {
  const head = bytes.subarray(0, 200);
  const zeros = (parity: number): number =>
    head.filter((byte, i) => byte === 0 && i % 2 === parity).length;
  if ((head[0] === 0xff && head[1] === 0xfe) || zeros(1) > head.length / 4) return 'utf-16le';
  if ((head[0] === 0xfe && head[1] === 0xff) || zeros(0) > head.length / 4) return 'utf-16be';
  // Numbers are the same in every legacy code page; only labels could be affected by the choice.
  return isUtf8(bytes) ? 'utf-8' : 'windows-1252';
}

/** The lines of a text file, in any encoding and with any line ends that editors produce. */
export async function readText(file: Store, signal?: AbortSignal): Promise<Text> {
  const bytes = await file.read(0, file.size);
  const decoder = new TextDecoder(encodingOf(bytes), { ignoreBOM: true });
  const pacer = new Pacer(signal);
  const lines = [''];
  let newline: string | undefined;
  let held = '';
  for (let at = 0; at < bytes.length; at += CHUNK) {
    const stream = at + CHUNK < bytes.length;
    const decoded = held + decoder.decode(bytes.subarray(at, at + CHUNK), { stream });
    // The other half of a CRLF may be in the next chunk.
    held = stream && decoded.endsWith('\r') ? '\r' : '';
    const text = decoded.slice(0, decoded.length - held.length);
    newline ??= /\r?\n/.exec(text)?.[0];
    const [continued, ...others] = text.split(/\r{0,2}\n|\r/);
    lines[lines.length - 1] += continued;
    for (const line of others) lines.push(line);
    if (pacer.due) await pacer.rest();
  }
  const byteOrderMark = lines[0].startsWith('\ufeff');
  lines[0] = lines[0].replace(/^\ufeff+/, '');
  // DOS programs end a file with Ctrl-Z.
  lines[lines.length - 1] = lines[lines.length - 1].replace('\x1a', '');
  return { lines, newline: newline ?? '\n', byteOrderMark };
}
