/**
 * JSON as Python writes it. It may hold NaN and integers of 64 bits, and it tells 1 from 1.0. A number
 * that JavaScript would spell otherwise keeps its spelling, in a marked string.
 */

export type Json = string | number | boolean | null | Json[] | JsonObject;

export interface JsonObject {
  [name: string]: Json | undefined;
}

const MARK = '\u0000\uffff';

/** Strings come first, so that nothing inside one is taken for a number. */
const TOKENS = /"[^"\\]*(?:\\.[^"\\]*)*"|NaN|-?Infinity|-?\d[\d.eE+-]*/g;

export function parseJson(text: string): Json {
  const marked = text.replace(/^\ufeff/, '').replace(TOKENS, (token) => {
    const isPlain = token.startsWith('"') || JSON.stringify(Number(token)) === token;
    return isPlain ? token : JSON.stringify(MARK + token);
  });
  return JSON.parse(marked) as Json;
}

/** In ASCII, which is all that zarr-python 2 reads. */
export function formatJson(value: Json): string {
  const escaped = (unit: string): string =>
    `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(value, undefined, 2)
    .replace(/"\\u0000\uffff([\w.+-]+)"/g, '$1')
    .replace(/[\u007f-\uffff]/g, escaped);
}

export function spelt(token: string): Json {
  return MARK + token;
}

function spellingOf(value: Json | undefined): string | undefined {
  if (typeof value === 'number') return String(value);
  return typeof value === 'string' && value.startsWith(MARK) ? value.slice(MARK.length) : undefined;
}

export function numberIn(value: Json | undefined): number | undefined {
  const spelling = spellingOf(value);
  return spelling === undefined ? undefined : Number(spelling);
}

/** Whether it is a number that Python reads as floating point. */
export function isReal(value: Json | undefined): boolean {
  return /[.eEIN]/.test(spellingOf(value) ?? '');
}

export function textIn(value: Json | undefined): string | undefined {
  return typeof value === 'string' && !value.startsWith(MARK) ? value : undefined;
}

/** Empty for anything else, as is the next. */
export function objectIn(value: Json | undefined): JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value) ? value : {};
}

export function listIn(value: Json | undefined): Json[] {
  return Array.isArray(value) ? value : [];
}
