/** Paints the page's pictures. */
import { byId } from './dom.js';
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

/** Draws the input, whose gaps come out black, the result, and the map of the damage. */
export function drawPictures(scene: Scene, position: Position): void {
  const [black, white] = scene.shown;
  for (const id of ['before', 'after'] as const) {
    paint(id, scene, position, (offsets) =>
      offsets.map((offset) => (255 * (scene[id][offset] - black)) / (white - black)),
    );
  }
  paint('damage', scene, position, (offsets) => {
    const [first, second, third] = offsets.map((offset) => damageAt(scene, offset));
    return first.map((level, channel) => (level + second[channel] + third[channel]) / 3);
  });
}
