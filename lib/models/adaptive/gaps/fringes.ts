/**
 * The fringe of a cloud, which its mask has missed: observations round a gap that depart from the
 * other dates, and the more so the nearer they are to it. A fill that honoured them would paint the cloud back.
 */
import { Pacer } from '../../../core/async/pacing.js';
import { largest, mean, median, probePlace } from '../../../core/statistics.js';
import type { LoadedTile } from '../../loaded.js';
import { axesWith } from '../profile.js';
import { FRINGE } from '../tuning.js';
import { GAP, type GapCounts } from './counts.js';
import { gapTest, scatter, type GapSample } from './shapes.js';

/** Rows down and columns across. */
const WAYS = [
  [0, 1],
  [1, 0],
  [0, -1],
  [-1, 0],
];

/** How far entries lie from the dates round them, in units of the usual such distance. */
class Departures {
  readonly plane: number;
  readonly dates: number;
  readonly channels: number;
  readonly #others = new Float64Array(FRINGE.dates);
  readonly #centres = new Map<number, number>();
  readonly #spreads = new Map<number, number>();

  constructor(private readonly tile: LoadedTile) {
    const { shape, data } = tile;
    [this.plane, this.dates] = [shape[0] * shape[1], shape[shape.length - 1]];
    this.channels = data.length / this.plane / this.dates;
  }

  /** NaN at a gap, and where the other dates are gaps. */
  at(place: number): number {
    const slice = Math.floor(place / this.plane);
    return (
      (this.#raw(place) - this.#centreOf(slice)) / this.#spreadOf(Math.floor(slice / this.dates))
    );
  }

  /** From the median of the nearest other dates. */
  #raw(place: number): number {
    const { plane, dates, tile } = this;
    const date = Math.floor(place / plane) % dates;
    const others = this.#others;
    let count = 0;
    // The dates before and after by turns, each inserted in order.
    for (let turn = 2; turn < 2 * FRINGE.farthestDate + 2 && count < others.length; turn++) {
      const step = turn % 2 === 0 ? -turn >> 1 : turn >> 1;
      const value = date + step >= 0 && date + step < dates ? tile.data[place + step * plane] : NaN;
      if (Number.isNaN(value)) continue;
      let at = count++;
      for (; at > 0 && others[at - 1] > value; at--) others[at] = others[at - 1];
      others[at] = value;
    }
    return count === 0
      ? NaN
      : tile.data[place] - (others[count >> 1] + others[(count - 1) >> 1]) / 2;
  }

  #sorted(slice: number): Float64Array {
    const probes = Array.from({ length: FRINGE.levelProbes }, (_, probe) =>
      this.#raw(slice * this.plane + probePlace(probe, this.plane)),
    );
    return Float64Array.from(probes.filter((value) => !Number.isNaN(value))).sort();
  }

  /** A date may differ as a whole. Of its middle half, the end nearer to no difference is the ground. */
  #centreOf(slice: number): number {
    let centre = this.#centres.get(slice);
    if (centre === undefined) {
      const sorted = this.#sorted(slice);
      const [low, high] = [0.25, 0.75].map((share) => sorted[Math.floor(share * sorted.length)]);
      this.#centres.set(slice, (centre = Math.min(high, Math.max(low, 0))));
    }
    return centre;
  }

  /** That of a typical date, which no cloud has widened. */
  #spreadOf(channel: number): number {
    let spread = this.#spreads.get(channel);
    if (spread === undefined) {
      const count = Math.min(this.dates, FRINGE.spreadDates);
      const widths = Array.from({ length: count }, (_, i) => {
        const sorted = this.#sorted(channel * this.dates + Math.floor((i * this.dates) / count));
        const skipped = Math.floor(FRINGE.tail * sorted.length);
        return (sorted[sorted.length - 1 - skipped] - sorted[skipped]) / FRINGE.tailsApart;
      });
      spread = Math.max(FRINGE.leastSpread, median(widths.filter((width) => width >= 0)));
      this.#spreads.set(channel, spread);
    }
    return spread;
  }
}

/** The place so many steps away in the same slice, or −1 beyond its edge. */
function stepFrom(
  [rows, columns]: readonly number[],
  place: number,
  [down, across]: number[],
  steps = 1,
): number {
  const row = (Math.floor(place / columns) % rows) + steps * down;
  const column = (place % columns) + steps * across;
  const isInside = row >= 0 && row < rows && column >= 0 && column < columns;
  return isInside ? place + steps * (down * columns + across) : -1;
}

/** From some gaps, the first observation in one way, and another a little farther on. */
function rimPairs({ shape, data }: LoadedTile, places: readonly number[]): number[][] {
  return Array.from({ length: Math.min(FRINGE.rimProbes, 4 * places.length) }, (_, probe) => {
    const way = WAYS[probe % WAYS.length];
    let rim = places[probePlace(probe, places.length)];
    while (rim >= 0 && Number.isNaN(data[rim])) rim = stepFrom(shape, rim, way);
    const [near, far] = FRINGE.beyond;
    return [
      rim,
      rim < 0 ? -1 : stepFrom(shape, rim, way, near + Math.floor((far - near) * scatter(probe))),
    ];
  }).filter(([, beyond]) => beyond >= 0 && !Number.isNaN(data[beyond]));
}

/**
 * The share of the pairs whose rim departs one way, and more than the other does, less the share
 * the other way round. Gaps that have nothing to do with the scene give about 0.
 */
function evidenceOf(departures: Departures, pairs: readonly number[][], channel: number): number {
  const length = departures.plane * departures.dates;
  const values = pairs.map((pair) =>
    pair.map((place) => departures.at(channel * length + (place % length))),
  );
  const stands = (own: number, other: number): number =>
    Number(own > FRINGE.departs && own > other + FRINGE.more);
  const shareFor = (sign: number): number =>
    mean(
      values.map(
        ([rim, beyond]) => stands(sign * rim, sign * beyond) - stands(sign * beyond, sign * rim),
      ),
    );
  return Math.max(shareFor(1), shareFor(-1));
}

/** Rims in one square of one date go together, so a few small gaps may lie on something by chance. */
function evidenceNeeded(
  [rows, columns]: readonly number[],
  dates: number,
  pairs: readonly number[][],
): number {
  const squareOf = ([rim]: number[]): string =>
    [
      (rim / rows / columns) % dates,
      ((rim / columns) % rows) / FRINGE.square,
      (rim % columns) / FRINGE.square,
    ]
      .map(Math.floor)
      .join();
  return FRINGE.evidence + FRINGE.chance / Math.sqrt(new Set(pairs.map(squareOf)).size);
}

/** In one slice: what is joined to a gap by observations that depart one way, with a margin. */
async function fringeIn(
  { shape, data }: LoadedTile,
  departures: Departures,
  isCloud: (place: number) => boolean,
  slice: number,
  pacer: Pacer,
): Promise<number[]> {
  const [{ plane }, columns] = [departures, shape[1]];
  const first = slice * plane;
  /** For each pixel of the fringe, the way in which it departs. */
  const signs = new Int8Array(plane);
  const fringe: number[] = [];
  /** It must depart by more than `least`: in the way `sign` or, if that is 0, in either. */
  const meet = (pixel: number, sign: number, least: number): void => {
    if (pixel < 0 || pixel >= plane || signs[pixel] !== 0 || Number.isNaN(data[first + pixel]))
      return;
    const departure = least === -Infinity ? 1 : departures.at(first + pixel);
    const way = sign || Math.sign(departure);
    if (!(way * departure > least)) return;
    signs[pixel] = way;
    fringe.push(first + pixel);
  };
  const meetRound = (pixel: number, least: number): void => {
    const column = pixel % columns;
    if (column > 0) meet(pixel - 1, signs[pixel], least);
    if (column < columns - 1) meet(pixel + 1, signs[pixel], least);
    meet(pixel - columns, signs[pixel], least);
    meet(pixel + columns, signs[pixel], least);
  };
  await pacer.map(shape[0], (row) => {
    for (let pixel = row * columns; pixel < (row + 1) * columns; pixel++)
      if (Number.isNaN(data[first + pixel]) && isCloud(first + pixel))
        meetRound(pixel, FRINGE.departs);
  });
  let done = 0;
  const spread = (least: number, end = Infinity): Promise<void> =>
    pacer.repeat(() => {
      for (const last = Math.min(end, fringe.length, done + columns); done < last; done++)
        meetRound(fringe[done] - first, least);
      return done < Math.min(end, fringe.length);
    });
  await spread(FRINGE.fades);
  done = 0;
  for (let ring = 0; ring < FRINGE.margin; ring++) await spread(-Infinity, fringe.length);
  return fringe;
}

/** The places, in the stack, of the observations that are not to be trusted. */
export async function findFringes(
  tile: LoadedTile,
  counts: GapCounts,
  gaps: GapSample,
): Promise<number[]> {
  const { shape, data, settings } = tile;
  if (axesWith('dates', settings.kind, shape.length).length === 0) return [];
  const [departures, pacer] = [new Departures(tile), new Pacer()];
  const { plane, dates, channels } = departures;
  // Round land, which is missing on all dates, a sea is truly different.
  const isGap = gapTest(tile);
  const isCloud = (place: number): boolean => isGap(place) && counts.typeAt(place) === GAP.entry;
  const pairs = dates < FRINGE.fewestDates ? [] : rimPairs(tile, gaps.places.filter(isCloud));
  const tried = Math.min(channels, FRINGE.channels);
  const channelOf = (i: number): number => Math.floor((i * channels) / tried);
  const evidence = await pacer.map(tried, (i) => evidenceOf(departures, pairs, channelOf(i)));
  if (!(largest(evidence) > evidenceNeeded(shape, dates, pairs))) return [];

  // The channel that shows it best speaks for all.
  const best = channelOf(evidence.indexOf(largest(evidence)));
  const places: number[] = [];
  for (let date = 0; date < dates; date++) {
    const fringe = await fringeIn(tile, departures, isCloud, best * dates + date, pacer);
    await pacer.map(channels, (channel) => {
      for (const place of fringe) {
        const own = place + (channel - best) * dates * plane;
        if (!Number.isNaN(data[own])) places.push(own);
      }
    });
  }
  return places;
}
