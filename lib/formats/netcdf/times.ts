/** The time coordinate, after section 4.4 of the CF conventions. */
import type { Dimension } from '../common/metadata.js';

const DAYS: Partial<Record<string, number>> = {
  ns: 1 / 86_400e9,
  nanosecond: 1 / 86_400e9,
  microsecond: 1 / 86_400e6,
  ms: 1 / 86_400e3,
  millisecond: 1 / 86_400e3,
  s: 1 / 86_400,
  sec: 1 / 86_400,
  second: 1 / 86_400,
  min: 1 / 1440,
  minute: 1 / 1440,
  h: 1 / 24,
  hr: 1 / 24,
  hour: 1 / 24,
  d: 1,
  day: 1,
  week: 7,
  month: 365.242198781 / 12,
  year: 365.242198781,
};

const REFERENCE =
  /^(?<year>-?\d+)(?:-(?<month>\d+)(?:-(?<day>\d+))?)?(?:[t\s]+(?<hour>\d+)(?::(?<minute>\d+)(?::(?<second>\d+(?:\.\d*)?))?)?)?\s*(?:(?<sign>[+-])(?<zoneHours>\d\d?)(?::?(?<zoneMinutes>\d\d))?$)?/;

/** The first day of the Gregorian calendar, 15 October 1582. */
const REFORM = -141_427;

/** Days since 1970 of a Gregorian date. */
function gregorian(year: number, month: number, day: number): number {
  return new Date(0).setUTCFullYear(year, month - 1, day) / 86_400e3;
}

/** The same of a Julian date. Counted from March, a year has its leap day last. */
function julian(year: number, month: number, day: number): number {
  const [years, months] = month > 2 ? [year, month - 3] : [year - 1, month + 9];
  return Math.floor(365.25 * years) + Math.floor(30.6 * months + 0.5) + day - 719_471;
}

function epochOf(reference: string, calendar: string): number {
  const fields: Partial<Record<string, string>> = REFERENCE.exec(reference)?.groups ?? {};
  const number = (name: string, usual = 0): number => Number(fields[name] ?? usual);
  const date = [number('year', NaN), number('month', 1), number('day', 1)] as const;
  const isJulian =
    calendar === 'julian' ||
    (/^(standard|gregorian)$/.test(calendar) && gregorian(...date) < REFORM);
  const zone = (fields.sign === '-' ? -1 : 1) * (number('zoneHours') + number('zoneMinutes') / 60);
  const hours = number('hour') + number('minute') / 60 + number('second') / 3600 - zone;
  return (isJulian ? julian : gregorian)(...date) + hours / 24;
}

/** CDO's absolute axes spell the date in the digits, as 20200131.5 in `day as %Y%m%d.%f`. */
function spelt(time: number, fields: number): number {
  const whole = Math.floor(time);
  const digits = whole * 100 ** (3 - fields) + [101, 1, 0][fields - 1];
  const date = [Math.floor(digits / 1e4), Math.floor(digits / 100) % 100, digits % 100] as const;
  const start = gregorian(...date);
  const [year, month, day] = date.map((part, place) => part + Number(place === fields - 1));
  return start + (time - whole) * (gregorian(year, month, day) - start);
}

/** The coordinates in days since 1970, if their unit tells. */
export function datesAlong({ coordinates, attributes }: Dimension): number[] | undefined {
  const units = String(attributes?.units).toLowerCase().trim();
  const spelling = /^\w+ as (%y(%m(%d)?)?)(\.%f)?$/.exec(units)?.[1];
  if (spelling) return coordinates?.map((time) => spelt(time, spelling.length / 2));
  const [unit, reference = ''] = units.split(/\s+since\s+/);
  const days = DAYS[unit] ?? DAYS[unit.replace(/s$/, '')];
  const epoch = epochOf(reference, String(attributes?.calendar ?? 'standard').toLowerCase());
  return days && Number.isFinite(epoch)
    ? coordinates?.map((time) => epoch + time * days)
    : undefined;
}
