/** The dates in the names of a folder's pictures. */
const DAY = 86_400_000;
const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');

const YEAR = '(?<year>(?:19|20)\\d\\d)';
const NAMED = `(?<month>${MONTHS.join('|')})[a-z]*`;
const CLOCK =
  '(?:[T_ -]?(?<hour>[01]\\d|2[0-3])[:_.-]?(?<minute>[0-5]\\d)(?:[:_.-]?(?<second>[0-5]\\d))?)?';

/** The first that fits every name is meant, so days come before months where both would do. */
const SPELLINGS = [
  `${YEAR}(?<mark>[-_.]?)(?<month>\\d\\d)\\k<mark>(?<day>\\d\\d)${CLOCK}`,
  // Landsat's path and row, as in 200012_20200101, would pass for this one.
  `${YEAR}[-_.]?(?<month>\\d\\d)[-_.]?(?<day>\\d\\d)${CLOCK}`,
  `(?<day>\\d\\d?)[-_.](?<month>\\d\\d?)[-_.]${YEAR}${CLOCK}`,
  `(?<month>\\d\\d?)[-_.](?<day>\\d\\d?)[-_.]${YEAR}${CLOCK}`,
  `${YEAR}[-_.](?<month>\\d\\d?)[-_.](?<day>\\d\\d?)`,
  `(?<day>\\d\\d?)[-_. ]?${NAMED}[-_. ]?${YEAR}`,
  `${YEAR}[-_. ]?${NAMED}[-_. ]?(?<day>\\d\\d?)`,
  `(?<day>\\d\\d)(?<month>\\d\\d)${YEAR}`,
  `${YEAR}(?<ordinal>[0-3]\\d\\d)`,
  `${YEAR}[-_.](?<month>\\d\\d)`,
].map((spelling) => new RegExp(`(?<!\\d)${spelling}(?!\\d)`, 'i'));

function daysOf(name: string, spelling: RegExp): number {
  const fields: Partial<Record<string, string>> = spelling.exec(name)?.groups ?? {};
  const { year, month = '1', day = '1', ordinal = '1', hour = 0, minute = 0, second = 0 } = fields;
  const index = /\d/.test(month) ? Number(month) - 1 : MONTHS.indexOf(month.toLowerCase());
  const time = Date.UTC(
    Number(year),
    index,
    Number(day),
    Number(hour),
    Number(minute),
    Number(second),
  );
  const exists =
    new Date(time).getUTCMonth() === index && Number(ordinal) >= 1 && Number(ordinal) <= 366;
  return exists ? time / DAY + Number(ordinal) - 1 : NaN;
}

/** The date in each name, or NaN, by the spelling that fits the most. `rest` is the name without it. */
export function splitDates(names: readonly string[]): { days: number; rest: string }[] {
  const counts = SPELLINGS.map(
    (it) => names.filter((name) => Number.isFinite(daysOf(name, it))).length,
  );
  const spelling = SPELLINGS[counts.indexOf(Math.max(...counts))];
  const everywhere = new RegExp(spelling, 'gi');
  return names.map((name) => ({
    days: daysOf(name, spelling),
    rest: name.replace(everywhere, ' '),
  }));
}

/** Days since 1970, if every name holds a date of its own. `isLax` does not try the strictest spelling first. */
export function datesOf(names: readonly string[], isLax = false): number[] | undefined {
  if (names.length < 2) return undefined;
  return SPELLINGS.slice(Number(isLax))
    .map((spelling) => names.map((name) => daysOf(name, spelling)))
    .find((days) => days.every(Number.isFinite) && new Set(days).size === names.length);
}
