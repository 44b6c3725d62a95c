/** Colour maps, and the labelled bars that explain them. */
import { interpolateInferno, interpolateRdBu, interpolateViridis } from 'd3-scale-chromatic';
import { byId, clamp, create } from './dom.js';
import { formatRounded, roughSpacing } from './levels.js';
import type { Range } from './payload.js';

/** Red, green and blue, from 0 to 255. */
export type Colour = readonly number[];

/** Colours at even steps, from the least value to the greatest. */
export type ColourMap = readonly Colour[];

const STEPS = 255;

function tabulate(cssAt: (share: number) => string): ColourMap {
  return Array.from({ length: STEPS + 1 }, (_, step) => {
    const css = cssAt(step / STEPS);
    return css.startsWith('#')
      ? [1, 3, 5].map((at) => parseInt(css.slice(at, at + 2), 16))
      : css.slice(4, -1).split(',').map(Number);
  });
}

export const GREYS: ColourMap = Array.from({ length: STEPS + 1 }, (_, step) => [step, step, step]);
export const VIRIDIS = tabulate(interpolateViridis);
/** Backwards, so that the worst errors are the darkest on a white page. */
export const ERRORS = tabulate((share) => interpolateInferno(0.95 - 0.9 * share));
export const DIFFERENCES = tabulate((share) => interpolateRdBu(1 - share));

export function css(colour: Colour): string {
  return `rgb(${colour.join(' ')})`;
}

/** A value's step in a colour map, which is also its level in a channel. */
export function stepOf(value: number, [low, high]: Range): number {
  return clamp(Math.round((STEPS * (value - low)) / (high - low)), 0, STEPS);
}

/** Draws a map's bar, with the values at its ends and its middle. */
export function drawBar(id: string, map: ColourMap, [low, high]: Range): void {
  const ramp = create('div');
  const stops = map.filter((_, step) => step % 15 === 0).map(css);
  ramp.style.background = `linear-gradient(to right, ${stops.join()})`;
  const spacing = roughSpacing(high - low);
  const ticks = [low, low / 2 + high / 2, high].map((value) => formatRounded(value, spacing));
  byId(id).replaceChildren(ramp, ...ticks.map((tick) => create('span', tick)));
}
