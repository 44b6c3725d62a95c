/** Paints the page's pictures, with their colour bars and keys. */
import {
  css,
  DIFFERENCES,
  drawBar,
  ERRORS,
  GREYS,
  stepOf,
  VIRIDIS,
  type Colour,
} from './colours.js';
import { byId, keyItem } from './dom.js';
import { FLAG, type Range } from './payload.js';
import { channelSteps, pictureOf, positionAt, type Scene, type Values } from './scene.js';
import type { Choice, Selection } from './selection.js';

/** A gap, in colours that the map beside it lacks. */
const GAP = { viridis: [190, 194, 200], grey: [200, 70, 150], colour: [0, 0, 0] };

const NO_VALUE: Colour = [205, 211, 220];

const STATES = {
  observed: [240, 243, 247],
  missing: [28, 36, 48],
  outlier: [217, 45, 32],
  'left as it was': [150, 170, 200],
} satisfies Record<string, Colour>;

/** Half the changes lie within this share of the way to the bar's ends, so that faint ones show. */
const MEDIAN_CHANGE = 0.25;
const PROBES = 5000;

/** `colourOf` gets the offsets of a pixel's red, green and blue entries, or of its only one. */
function paint(
  id: string,
  scene: Scene,
  picture: number,
  colourOf: (offsets: number[]) => Colour,
): void {
  const [height, width] = scene.axes.map(({ indices }) => indices.length);
  const steps = channelSteps(scene).slice(0, 3);
  const image = new ImageData(width, height);
  image.data.fill(255);
  for (let pixel = 0; pixel < width * height; pixel++) {
    const first = picture + pixel * scene.strides[1];
    image.data.set(colourOf(steps.map((step) => first + step)), 4 * pixel);
  }
  const canvas = Object.assign(byId(id) as HTMLCanvasElement, { width, height });
  canvas.getContext('2d')?.putImageData(image, 0, 0);
  // Shrinking by the nearest pixel would lose thin scratches.
  const isShrunk =
    width > canvas.clientWidth * devicePixelRatio ||
    height > canvas.clientHeight * devicePixelRatio;
  canvas.style.imageRendering = isShrunk ? 'auto' : 'pixelated';
}

/** The range that shows the chosen picture, and all that share its scale. */
function rangeOf(
  scene: Scene,
  { scales }: Values,
  { position, shared }: Choice,
): Range | undefined {
  const fixed = scene.sliding.filter((at) => !shared.includes(at));
  const ranges = scales.flatMap((scale, slice) => {
    const own = positionAt(scene, slice);
    const isSeen = !scene.colour || own[2] < 3;
    return scale && isSeen && fixed.every((at) => own[at] === position[at]) ? [scale.shown] : [];
  });
  if (ranges.length === 0) return undefined;
  return [Math.min(...ranges.map(([low]) => low)), Math.max(...ranges.map(([, high]) => high))];
}

function drawComparison(scene: Scene, picture: number, choice: Choice): void {
  const [low, high] = rangeOf(scene, scene.after, choice) ?? [0, 1];
  const range: Range = [low, high > low ? high : low + (Math.abs(low) || 1)];
  const style = scene.colour ? 'colour' : choice.grey ? 'grey' : 'viridis';
  const map = style === 'viridis' ? VIRIDIS : GREYS;
  for (const id of ['before', 'after'] as const) {
    const { data } = scene[id];
    paint(id, scene, picture, (offsets) => {
      const steps = offsets.map((offset) => stepOf(data[offset], range));
      return scene.colour ? steps : (map[steps[0]] ?? GAP[style]);
    });
  }
  drawBar('values-bar', map, range);
  const hasGaps = scene.before.data.some(Number.isNaN);
  byId('values-key').replaceChildren(hasGaps ? keyItem('patch', css(GAP[style]), 'missing') : '');
}

function drawUncertainty(scene: Scene, errors: Values, picture: number, choice: Choice): void {
  const range: Range = [0, rangeOf(scene, errors, choice)?.[1] || 1];
  paint('uncertainty', scene, picture, (offsets) => {
    const own = offsets.map((offset) => errors.data[offset]).filter((error) => error >= 0);
    return own.length > 0 ? ERRORS[stepOf(Math.max(...own), range)] : NO_VALUE;
  });
  drawBar('uncertainty-bar', ERRORS, range);
  byId('uncertainty-key').replaceChildren(keyItem('patch', css(NO_VALUE), 'not a filled entry'));
}

function drawRemoved(scene: Scene, picture: number): void {
  const { before, after, strides } = scene;
  const removedAt = (offset: number): number => before.data[offset] - after.data[offset];
  const pixels = after.data.length / strides[1];
  const count = Math.min(pixels, PROBES);
  const sizes = Float64Array.from({ length: count }, (_, probe) => {
    const pixel = count === pixels ? probe : Math.floor(((probe * Math.SQRT2) % 1) * pixels);
    return Math.abs(removedAt(picture + pixel * strides[1]));
  })
    .filter((size) => size > 0)
    .sort();
  const [low, high] = after.scales[picture]?.shown ?? [0, 0];
  const reach = (sizes.at(sizes.length >> 1) ?? 0) / MEDIAN_CHANGE || high - low || 1;
  const range: Range = [-reach, reach];
  paint('removed', scene, picture, (offsets) => {
    if (scene.colour) return offsets.map((offset) => stepOf(removedAt(offset) || 0, range));
    return DIFFERENCES[stepOf(removedAt(offsets[0]), range)] ?? NO_VALUE;
  });
  drawBar('removed-bar', scene.colour ? GREYS : DIFFERENCES, range);
}

function drawDamage(scene: Scene, picture: number): void {
  const seen = new Set<string>();
  const stateAt = (offset: number): keyof typeof STATES => {
    if (scene.flags[offset] === FLAG.left) return 'left as it was';
    if (scene.flags[offset] === FLAG.outlier) return 'outlier';
    return Number.isNaN(scene.before.data[offset]) ? 'missing' : 'observed';
  };
  paint('damage', scene, picture, (offsets) => {
    const states = offsets.map(stateAt);
    for (const state of states) seen.add(state);
    if (states.includes('outlier')) return STATES.outlier;
    const total = (channel: number): number =>
      states.reduce((sum, state) => sum + STATES[state][channel], 0);
    return [0, 1, 2].map((channel) => total(channel) / states.length);
  });
  byId('damage-key').replaceChildren(
    ...Object.entries(STATES)
      .filter(([state]) => seen.has(state))
      .map(([state, colour]) => keyItem('patch', css(colour), state)),
  );
}

export function mountPictures(selection: Selection): void {
  const { scene } = selection;
  byId('removed-section').hidden = scene.task !== 'denoise';
  byId('uncertainty-section').hidden = !scene.uncertainty;
  byId('damage-title').textContent = scene.task === 'denoise' ? 'Outliers and gaps' : 'Gaps';
  let drawn = '';
  selection.follow((choice) => {
    const picture = pictureOf(scene, choice.position);
    // Another pixel changes no picture.
    const wanted = JSON.stringify([picture, choice.shared, choice.grey]);
    if (wanted === drawn) return;
    drawn = wanted;
    drawComparison(scene, picture, choice);
    if (scene.uncertainty) drawUncertainty(scene, scene.uncertainty, picture, choice);
    if (scene.task === 'denoise') drawRemoved(scene, picture);
    drawDamage(scene, picture);
  });
}
