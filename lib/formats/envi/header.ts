/** The text of an ENVI header. */
import { TctvError } from '../../core/errors.js';
import { corrupt } from '../storage/failures.js';

/** The `name = value` fields of an ENVI header. Names are in lower case; values keep their braces. */
export class EnviHeader {
  private readonly fields = new Map<string, string>();

  constructor(
    lines: readonly string[],
    private readonly path: string,
  ) {
    for (let at = 0; at < lines.length; at++) {
      const equals = lines[at].indexOf('=');
      if (equals < 0 || /^\s*[;#]/.test(lines[at])) continue;
      const name = lines[at]
        .slice(0, equals)
        .trim()
        .toLowerCase()
        .replace(/[\s_]+/g, ' ');
      const parts = [lines[at].slice(equals + 1).trim()];
      if (parts[0] === '' && lines[at + 1]?.trim().startsWith('{')) parts[0] = lines[++at].trim();
      while (parts[0].startsWith('{') && !parts[parts.length - 1].includes('}')) {
        if (++at === lines.length) throw corrupt(path, `the braces of "${name}" are never closed`);
        if (!/^\s*;/.test(lines[at])) parts.push(lines[at].trimEnd());
      }
      this.add(name, parts.join('\n'));
    }
  }

  /** Removes a field, so that `rest` does not repeat it. */
  take(name: string): string | undefined {
    const value = this.fields.get(name);
    this.fields.delete(name);
    return value?.startsWith('{')
      ? value.slice(1, value.lastIndexOf('}')).trim()
      : value?.split(';')[0].trim();
  }

  takeInteger(name: string, fallback?: number): number {
    const text = this.take(name);
    if (text === undefined && fallback !== undefined) return fallback;
    // Not 1.000, which may be a thousand.
    if (/^\+?\d+(\.0{1,2}|\.0{4,})?$/.test(text ?? '')) return Number(text);
    throw this.badField(name, text, 'a whole number');
  }

  /** Takes a field only if `parse` makes sense of it. */
  takeParsed<Value>(name: string, parse: (text: string) => Value | undefined): Value | undefined {
    const original = this.fields.get(name);
    const text = this.take(name);
    const value = text === undefined ? undefined : parse(text);
    if (original !== undefined && value === undefined) this.fields.set(name, original);
    return value;
  }

  /** Like `take`, but leaves the field. */
  peek(name: string): string | undefined {
    const original = this.fields.get(name);
    return original?.replace(/^\{|\}[^}]*$/g, '').trim();
  }

  rest(): Record<string, string> {
    return Object.fromEntries(this.fields);
  }

  badField(name: string, text: string | undefined, wanted: string): TctvError {
    const fault = text === undefined ? `lacks "${name}"` : `has "${name} = ${text.slice(0, 40)}"`;
    return new TctvError(
      'CORRUPT_FILE',
      `The ENVI header ${this.path} ${fault}. Set it to ${wanted}.`,
    );
  }

  private add(name: string, value: string): void {
    const earlier = this.fields.get(name);
    if (earlier !== undefined && earlier !== value && !value.startsWith('{')) {
      throw new TctvError(
        'AMBIGUOUS_FILE',
        `The ENVI header ${this.path} gives "${name}" twice, as ${earlier} and ${value}. Remove one.`,
      );
    }
    this.fields.set(name, value);
  }
}

/** A list in braces, an item a line, since some readers limit the length of a line. */
export function formatList(items: readonly (string | number)[]): string {
  return `{\n${items.map((item) => String(item).replace(/[{},\n]/g, ' ')).join(',\n')}}`;
}

export function formatHeader(fields: Record<string, string | number | undefined>): string {
  const lines = Object.entries(fields).filter(([, value]) => value !== undefined);
  return `ENVI\n${lines.map(([name, value]) => `${name} = ${value}\n`).join('')}`;
}
