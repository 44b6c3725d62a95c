/** Results go to standard output, and everything else to standard error. */

export interface JsonFlag {
  json?: boolean;
}

let names: Record<string, string> = {};
let results: NodeJS.WriteStream | undefined;

/** From now on, prints these names in the place of these paths. */
export function callPaths(byPath: Record<string, string>): void {
  names = byPath;
}

/** From now on, results go to standard error too. */
export function reserveStandardOutput(): void {
  results = process.stderr;
}

function named(text: string): string {
  return Object.entries(names).reduce((all, [path, name]) => all.replaceAll(path, name), text);
}

export function tell(line: string): void {
  // A progress bar may be standing on the current line.
  if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
  process.stderr.write(`${named(line)}\n`);
}

export function warn(warning: string): void {
  tell(`warning: ${warning}`);
}

export function printJson(value: object): void {
  process.stdout.write(`${named(JSON.stringify(value))}\n`);
}

/** Prints a command's result: `value` for programs, or `lines` for people. */
export function printResult({ json }: JsonFlag, value: object, lines: readonly string[]): void {
  if (json) printJson(value);
  else (results ?? process.stdout).write(lines.map((line) => `${named(line)}\n`).join(''));
}

/** Pads cells so that they stand in columns. */
export function tabulate(rows: readonly (readonly string[])[]): string[] {
  const widthOf = (column: number): number => Math.max(...rows.map((row) => row[column].length));
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widthOf(column)))
      .join('  ')
      .trimEnd(),
  );
}
