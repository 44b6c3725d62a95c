/** The page's divider, sliders and pixel picker. */
import { byId, clamp, create } from './dom.js';
import { formatNumber, indexInData, type Axis } from './payload.js';

/** Rows down and columns right. */
const ARROWS: Partial<Record<string, readonly [number, number]>> = {
  ArrowUp: [-1, 0],
  ArrowDown: [1, 0],
  ArrowLeft: [0, -1],
  ArrowRight: [0, 1],
};

/** Where a pointer is, as shares of the picture's height and width. */
function sharesAt({ clientX, clientY }: MouseEvent): [number, number] {
  const { top, left, height, width } = byId('comparison').getBoundingClientRect();
  return [(clientY - top) / height, (clientX - left) / width];
}

export function mountDivider(): void {
  const divider = byId('divider');
  let percent = 50;
  const moveTo = (target: number): void => {
    percent = clamp(target, 0, 100);
    byId('comparison').style.setProperty('--split', `${percent}%`);
    divider.setAttribute('aria-valuenow', percent.toFixed());
  };
  divider.addEventListener('pointerdown', ({ pointerId }) => divider.setPointerCapture(pointerId));
  divider.addEventListener('pointermove', (event) => {
    if (divider.hasPointerCapture(event.pointerId)) moveTo(100 * sharesAt(event)[1]);
  });
  divider.addEventListener('keydown', (event) => {
    const [down, right] = ARROWS[event.key] ?? [0, 0];
    const change = { Home: -100, End: 100 }[event.key] ?? 5 * (right - down);
    if (change === 0) return;
    event.preventDefault();
    moveTo(percent + change);
  });
  moveTo(percent);
}

/** Lets a click or the arrow keys choose a pixel. Chooses the first one itself. */
export function mountPixelPicker(
  [rows, columns]: readonly Axis[],
  onPick: (row: number, column: number) => void,
): void {
  let [row, column] = [0, 0];
  const pick = (atRow: number, atColumn: number): void => {
    row = clamp(Math.floor(atRow), 0, rows.count - 1);
    column = clamp(Math.floor(atColumn), 0, columns.count - 1);
    byId('marker').style.top = `${(100 * (row + 0.5)) / rows.count}%`;
    byId('marker').style.left = `${(100 * (column + 0.5)) / columns.count}%`;
    onPick(row, column);
  };
  byId('after').addEventListener('click', (event) => {
    const [down, right] = sharesAt(event);
    pick(down * rows.count, right * columns.count);
  });
  byId('after').addEventListener('keydown', (event) => {
    const arrow = ARROWS[event.key];
    if (!arrow) return;
    event.preventDefault();
    const stride = event.shiftKey ? 10 : 1;
    pick(row + stride * arrow[0], column + stride * arrow[1]);
  });
  // Clear of the divider.
  pick(rows.count / 2, (columns.count * 3) / 4);
}

export function mountSlider(axis: Axis, start: number, onSlide: (held: number) => void): void {
  const input = Object.assign(create('input'), { type: 'range', max: String(axis.count - 1) });
  const caption = create('span');
  const showCaption = (held: number): void => {
    const wavelength = axis.wavelengths ? ` (${formatNumber(axis.wavelengths[held], 5)})` : '';
    caption.textContent = `${axis.name} ${indexInData(axis, held)}${wavelength}`;
  };
  input.valueAsNumber = start;
  input.addEventListener('input', () => {
    showCaption(input.valueAsNumber);
    onSlide(input.valueAsNumber);
  });
  showCaption(start);
  byId('sliders').append(create('label', caption, input));
}
