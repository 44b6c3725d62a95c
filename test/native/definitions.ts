/** The linear operators on a stack, entry by entry. */
import { frequencyOf } from '../../lib/algebra/transform.js';
import { sliceCount } from '../../lib/core/tensor.js';
import { dot } from './support.js';

/** K x, from its definition. */
export function difference(x, [rows, columns], { along, reflect }) {
  return Array.from(x, (value, at) => {
    const [i, j] = [Math.floor(at / columns) % rows, at % columns];
    const near = (down, across) =>
      x[at + (((i + down) % rows) - i) * columns + ((j + across) % columns) - j];
    const [lastRow, lastColumn] = [i === rows - 1, j === columns - 1];
    if (along === 'none') return value;
    if (along === 'rows') return reflect && lastRow ? 0 : near(1, 0) - value;
    if (along === 'columns') return reflect && lastColumn ? 0 : near(0, 1) - value;
    if (lastRow || lastColumn) return 0;
    return along === 'falling' ? near(1, 1) - value : near(1, 0) - near(0, 1);
  });
}

/** An entry of a transform's matrix, by its definition. */
function coefficient(transform, shape, k, i) {
  const axes = shape
    .slice(2)
    .map((n, at) => [n, frequencyOf(k, shape, at + 2), frequencyOf(i, shape, at + 2)]);
  if (transform === 'dct') {
    const cosine = ([n, f, t]) =>
      Math.sqrt((f ? 2 : 1) / n) * Math.cos((Math.PI * f * (t + 0.5)) / n);
    return axes.reduce((product, axis) => product * cosine(axis), 1);
  }
  const angle = 2 * Math.PI * axes.reduce((sum, [n, f, t]) => sum + (f * t) / n, 0);
  return (Math.cos(angle) + Math.sin(angle)) / Math.sqrt(sliceCount(shape));
}

export function transformed(x, shape, transform) {
  const [plane, slices] = [shape[0] * shape[1], [...Array(sliceCount(shape)).keys()]];
  const matrix = slices.map((k) => slices.map((i) => coefficient(transform, shape, k, i)));
  return Array.from(x, (_, at) =>
    dot(
      matrix[Math.floor(at / plane)],
      slices.map((i) => x[i * plane + (at % plane)]),
    ),
  );
}
