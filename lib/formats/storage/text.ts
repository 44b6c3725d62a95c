/** Decodes a file of text, whatever its encoding, and encodes text the same way again. */
import { isUtf8 } from 'node:buffer';
import { CHUNK, Pacer } from '../../core/async/pacing.js';
import type { Store } from './store.js';

export interface Text {
  lines: string[];
  newline: string;
  byteOrderMark: boolean;
  /** Where it is not UTF-8. */
  encoding?: string;
}

const LEGACY = 'windows-1252';

/** What Windows-1252 has from 0x80 on, where Node 20 decodes Latin-1's control codes instead. */
const UPPER_ROWS = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

function legacyByte(character: string): string {
  const index = UPPER_ROWS.indexOf(character);
  return index < 0 ? character : String.fromCharCode(0x80 + index);
}

/** Encodes text as a file was, or in UTF-8 if that encoding lacks a character of `sample`. */
export function encoderFor(encoding: string | undefined, sample: string): (text: string) => Buffer {
  const toLegacy = (text: string): string => text.replace(/[\u0100-\uffff]/g, legacyByte);
  if (encoding === LEGACY && !/[\u0100-\uffff]/.test(toLegacy(sample)))
    return (text) => Buffer.from(toLegacy(text), 'latin1');
  if (encoding === 'utf-16be') return (text) => Buffer.from(text, 'utf16le').swap16();
  return (text) => Buffer.from(text, encoding === 'utf-16le' ? 'utf16le' : 'utf8');
}

/** Text in UTF-16 is known by its mark, or by the zero byte in each of its ASCII characters. */
function encodingOf(bytes: Buffer): string {
  const head = bytes.subarray(0, 200);
  const zeros = (parity: number): number =>
    head.filter((byte, i) => byte === 0 && i % 2 === parity).length;
  if ((head[0] === 0xff && head[1] === 0xfe) || zeros(1) > head.length / 4) return 'utf-16le';
  if ((head[0] === 0xfe && head[1] === 0xff) || zeros(0) > head.length / 4) return 'utf-16be';
  // Numbers are the same in every legacy code page, and labels in any of them return byte for byte.
  return isUtf8(bytes) ? 'utf-8' : LEGACY;
}

/** The lines of a text file, in any encoding and with any line ends that editors produce. */
export async function readText(file: Store, signal?: AbortSignal): Promise<Text> {
  const bytes = await file.read(0, file.size);
  const encoding = encodingOf(bytes);
  const decoder = new TextDecoder(encoding, { ignoreBOM: true });
  const decode = (part: Buffer, stream: boolean): string =>
    encoding === LEGACY
      ? part.toString('latin1').replace(/[\x80-\x9f]/g, (it) => UPPER_ROWS[it.charCodeAt(0) - 0x80])
      : decoder.decode(part, { stream });
  const pacer = new Pacer(signal);
  const lines = [''];
  let newline: string | undefined;
  let held = '';
  for (let at = 0; at < bytes.length; at += CHUNK) {
    const stream = at + CHUNK < bytes.length;
    const decoded = held + decode(bytes.subarray(at, at + CHUNK), stream);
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
  return {
    lines,
    newline: newline ?? '\n',
    byteOrderMark,
    encoding: encoding === 'utf-8' ? undefined : encoding,
  };
}
