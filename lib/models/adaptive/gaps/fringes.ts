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
    const others: number[] = [];
    for (let away = 1; away <= FRINGE.farthestDate && others.length < FRINGE.dates; away++) {
      for (const step of [-away, away]) {
        const value =
          date + step >= 0 && date + step < dates ? tile.data[place + step * plane] : NaN;
        if (!Number.isNaN(value)) others.push(value);
      }
    }
    others.sort((a, b) => a - b);
    return tile.data[place] - (others[others.length >> 1] + others[(others.length - 1) >> 1]) / 2;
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
  const first = slice * departures.plane;
  const isMet = new Uint8Array(departures.plane);
  const fringe: number[] = [];
  const meet = (from: number, accepts: (place: number) => boolean): void => {
    for (const way of WAYS) {
      const place = stepFrom(shape, from, way);
      if (place < 0 || isMet[place - first] || Number.isNaN(data[place]) || !accepts(place))
        continue;
      isMet[place - first] = 1;
      fringe.push(place);
    }
  };
  const departs = (place: number): boolean => Math.abs(departures.at(place)) > FRINGE.departs;
  await pacer.map(shape[0], (row) => {
    for (let place = first + row * shape[1]; place < first + (row + 1) * shape[1]; place++)
      if (isCloud(place)) meet(place, departs);
  });
  for (const from of fringe) {
    const sign = Math.sign(departures.at(from));
    meet(from, (place) => sign * departures.at(place) > FRINGE.fades);
    if (pacer.due) await pacer.rest();
  }
  for (let ring = 0, done = 0; ring < FRINGE.margin; ring++) {
    const end = fringe.length;
    await pacer.map(end - done, (i) => meet(fringe[done + i], () => true));
    done = end;
  }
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
