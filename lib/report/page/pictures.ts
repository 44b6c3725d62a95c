/** Paints the page's pictures. */
import { byId } from './dom.js';
import { formatNumber } from './payload.js';
import { offsetOf, type Position, type Scene } from './scene.js';

/** Red, green and blue, from 0 to 255. */
type Colour = readonly number[];

const INTACT: Colour = [240, 243, 247];
const MISSING: Colour = [28, 36, 48];
const OUTLIER: Colour = [217, 45, 32];

/**
 * Paints the slice through `position`. `colourOf` gets the offsets of a pixel's red, green and blue
 * entries, which are one and the same unless the scene is in colour.
 */
function paint(
  id: string,
  scene: Scene,
  position: Position,
  colourOf: (offsets: number[]) => Colour,
): void {
  const [height, width] = scene.axes.map(({ count }) => count);
  const origin = offsetOf(scene, position.with(0, 0).with(1, 0));
  const channelStride = scene.colour ? scene.strides[2] : 0;
  const image = new ImageData(width, height);
  image.data.fill(255);
  for (let pixel = 0; pixel < width * height; pixel++) {
    const red = origin + pixel * scene.strides[1];
    image.data.set(colourOf([red, red + channelStride, red + 2 * channelStride]), 4 * pixel);
  }
  const canvas = Object.assign(byId(id) as HTMLCanvasElement, { width, height });
  canvas.getContext('2d')?.putImageData(image, 0, 0);
}

function damageAt(scene: Scene, offset: number): Colour {
  if (Number.isNaN(scene.before[offset])) return MISSING;
  return scene.outliers?.[offset] ? OUTLIER : INTACT;
}

/** Half the changes lie within this share of the way from grey to white, so that faint ones show. */
const MEDIAN_CHANGE = 0.25;
const PROBES = 5000;

function drawRemoved(scene: Scene, position: Position): void {
  const { before, after, axes, strides, shown } = scene;
  const [origin, pixels] = [
    offsetOf(scene, position.with(0, 0).with(1, 0)),
    axes[0].count * axes[1].count,
  ];
  const sizes = Float64Array.from({ length: PROBES }, (_, probe) => {
    const offset = origin + Math.floor(((probe * Math.SQRT2) % 1) * pixels) * strides[1];
    return Math.abs(before[offset] - after[offset]);
  })
    .filter((size) => size > 0)
    .sort();
  const reach =
    (sizes.at(sizes.length >> 1) ?? MEDIAN_CHANGE * (shown[1] - shown[0])) / MEDIAN_CHANGE;
  paint('removed', scene, position, (offsets) =>
    offsets.map((offset) => 128 * (1 + ((before[offset] - after[offset]) / reach || 0))),
  );
  byId('removed-scale').textContent =
    `Grey is no change; black and white are ∓${formatNumber(reach, 2)}.`;
}

/** Draws the input, whose gaps come out black, the result, and the map of the damage. */
export function drawPictures(scene: Scene, position: Position): void {
  const [black, white] = scene.shown;
  for (const id of ['before', 'after'] as const) {
    paint(id, scene, position, (offsets) =>
      offsets.map((offset) => (255 * (scene[id][offset] - black)) / (white - black)),
    );
  }
  if (scene.outliers) drawRemoved(scene, position);
  const { errors } = scene;
  if (errors) {
    paint('uncertainty', scene, position, (offsets) => {
      const level = Math.max(...offsets.map((offset) => errors[offset]));
      return [3 * level, 3 * level - 255, 3 * level - 510];
    });
  }
  paint('damage', scene, position, (offsets) => {
    const [first, second, third] = offsets.map((offset) => damageAt(scene, offset));
    return first.map((level, channel) => (level + second[channel] + third[channel]) / 3);
  });
}
