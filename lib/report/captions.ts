/** Gives bands and dates the wavelengths, names and times that the user knows them by. */
import { formatDate, formatNumber, type Axis } from './page/payload.js';

const MAX_NAME_LENGTH = 24;

const SYMBOLS: Partial<Record<string, string>> = { nanometers: 'nm', micrometers: 'µm' };

export interface Coordinates {
  /** These three are of axis 2. */
  wavelengths?: readonly number[];
  wavelengthUnits?: string;
  bandNames?: readonly string[];
  /** Of the last axis. */
  times?: readonly number[];
  /** Whether `times` are days since 1970. */
  isDated?: boolean;
}

function ofBands(axis: Axis, { wavelengths, wavelengthUnits = '', bandNames }: Coordinates): Axis {
  if (wavelengths?.length === axis.length) {
    const unit =
      SYMBOLS[wavelengthUnits.toLowerCase()] ?? wavelengthUnits.slice(0, MAX_NAME_LENGTH);
    const values = axis.indices.map((band) => wavelengths[band]);
    return {
      ...axis,
      coordinate: { name: unit ? `wavelength (${unit})` : 'wavelength', values },
      captions: values.map((value) => `${formatNumber(value, 5)} ${unit}`.trim()),
    };
  }
  if (bandNames?.length !== axis.length) return axis;
  return {
    ...axis,
    captions: axis.indices.map((band) => bandNames[band].slice(0, MAX_NAME_LENGTH)),
  };
}

function ofDates(axis: Axis, times: readonly number[], isDate?: boolean): Axis {
  const values = axis.indices.map((date) => times[date]);
  return {
    ...axis,
    coordinate: { name: isDate ? 'date' : 'time', values, isDate },
    captions: values.map((time) => (isDate ? formatDate(time) : `time ${formatNumber(time, 7)}`)),
  };
}

export function withCaptions(axes: readonly Axis[], coordinates: Coordinates): Axis[] {
  const { times, isDated } = coordinates;
  return axes.map((axis, at) => {
    if (at > 1 && at === axes.length - 1 && times?.length === axis.length)
      return ofDates(axis, times, isDated);
    return at === 2 ? ofBands(axis, coordinates) : axis;
  });
}
