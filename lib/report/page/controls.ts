/** The page's divider, sliders, pixel picker and options. */
import { button, byId, clamp, create } from './dom.js';
import { describePlace } from './scene.js';
import type { Selection } from './selection.js';

/** Rows down and columns right. */
const ARROWS: Partial<Record<string, readonly [number, number]>> = {
  ArrowUp: [-1, 0],
  ArrowDown: [1, 0],
  ArrowLeft: [0, -1],
  ArrowRight: [0, 1],
};

/** Where a pointer is, as shares of a picture's height and width. */
function sharesAt(picture: Element, { clientX, clientY }: MouseEvent): [number, number] {
  const { top, left, height, width } = picture.getBoundingClientRect();
  return [(clientY - top) / height, (clientX - left) / width];
}

function mountDivider(): void {
  const [comparison, divider] = [byId('comparison'), byId('divider')];
  let percent = 50;
  const moveTo = (target: number): void => {
    percent = clamp(target, 0, 100);
    comparison.style.setProperty('--split', `${percent}%`);
    divider.setAttribute('aria-valuenow', percent.toFixed());
  };
  divider.addEventListener('pointerdown', ({ pointerId }) => divider.setPointerCapture(pointerId));
  divider.addEventListener('pointermove', (event) => {
    if (divider.hasPointerCapture(event.pointerId)) moveTo(100 * sharesAt(comparison, event)[1]);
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

/** Lets a click on any picture, or the arrow keys on the first, choose a pixel. */
function mountPixelPicker(selection: Selection): void {
  const [rows, columns] = selection.scene.axes.map(({ indices }) => indices.length);
  const pick = (row: number, column: number): void => {
    const pixel = [clamp(Math.floor(row), 0, rows - 1), clamp(Math.floor(column), 0, columns - 1)];
    selection.choose({ position: [...pixel, ...selection.choice.position.slice(2)] });
  };
  for (const canvas of document.querySelectorAll<HTMLElement>('.picture canvas')) {
    canvas.addEventListener('click', (event) => {
      const [down, right] = sharesAt(canvas, event);
      pick(down * rows, right * columns);
    });
  }
  byId('after').addEventListener('keydown', (event) => {
    const arrow = ARROWS[event.key];
    if (!arrow) return;
    event.preventDefault();
    const [row, column] = selection.choice.position;
    const stride = event.shiftKey ? 10 : 1;
    pick(row + stride * arrow[0], column + stride * arrow[1]);
  });
  selection.follow(({ position: [row, column] }) => {
    document.body.style.setProperty('--row', `${(100 * (row + 0.5)) / rows}%`);
    document.body.style.setProperty('--column', `${(100 * (column + 0.5)) / columns}%`);
  });
}

/** A caption, and buttons that step along an axis, with a slider between them if it chooses the picture. */
function stepper(selection: Selection, at: number): HTMLElement {
  const axis = selection.scene.axes[at];
  const slides = at > 1;
  // The plot follows the slider that moved last.
  const moveTo = (held: number): void => selection.move(at, held, slides ? { along: at } : {});
  const step = (by: number) => (): void => moveTo(selection.choice.position[at] + by);
  const caption = create('span');
  const slider = create('input');
  Object.assign(slider, { type: 'range', max: axis.indices.length - 1, ariaLabel: axis.name });
  slider.addEventListener('input', () => moveTo(slider.valueAsNumber));
  selection.follow(({ position }) => {
    slider.valueAsNumber = position[at];
    slider.ariaValueText = caption.textContent = describePlace(axis, position[at]);
  });
  const back = button('−', step(-1), `Previous ${axis.name}`);
  const on = button('+', step(1), `Next ${axis.name}`);
  return create('div', ...(slides ? [caption, back, slider, on] : [back, caption, on]));
}

function checkbox(text: string, checked: boolean, onChange: (on: boolean) => void): HTMLElement {
  const input = Object.assign(create('input'), { type: 'checkbox', checked });
  input.addEventListener('change', () => onChange(input.checked));
  return create('label', input, text);
}

function mountOptions(selection: Selection): void {
  const { axes, sliding, colour } = selection.scene;
  const { shared, grey } = selection.choice;
  const options = byId('options');
  if (sliding.length > 0) {
    // Where there are both bands and dates, each band keeps its own scale.
    const sharing = shared.length > 0 ? shared : sliding;
    const names = new Set(sharing.map((at) => axes[at].name.replace(/^view .*/, 'view')));
    const share = (on: boolean): void => selection.choose({ shared: on ? sharing : [] });
    options.append(
      checkbox(`Same scale for every ${[...names].join(' and ')}`, shared.length > 0, share),
    );
  }
  if (!colour) options.append(checkbox('Grey', grey, (on) => selection.choose({ grey: on })));
}

function mountDirection(selection: Selection): void {
  const { axes, sliding } = selection.scene;
  const select = byId('along') as HTMLSelectElement;
  select.append(...[...sliding, 1, 0].map((at) => new Option(axes[at].name, String(at))));
  select.addEventListener('change', () => selection.choose({ along: Number(select.value) }));
  selection.follow(({ along }) => (select.value = String(along)));
}

export function mountControls(selection: Selection): void {
  mountDivider();
  mountPixelPicker(selection);
  byId('sliders').append(...selection.scene.sliding.map((at) => stepper(selection, at)));
  byId('pixel-steps').append(stepper(selection, 0), stepper(selection, 1));
  mountOptions(selection);
  mountDirection(selection);
}
