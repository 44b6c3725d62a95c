/** The script of the HTML report. It runs in the browser, bundled with uPlot. */
import { mountDivider, mountPixelPicker, mountSlider } from './controls.js';
import { byId, clamp, create } from './dom.js';
import { formatNumber, indexInData, type Payload } from './payload.js';
import { drawPictures } from './pictures.js';
import { drawConvergence, drawNoise, mountProfile } from './plots.js';
import { unpack, type Scene } from './scene.js';

const PROFILE_NAMES: Partial<Record<string, string>> = {
  band: 'Spectrum',
  frame: 'Time course',
  time: 'Time course',
  date: 'Time course',
  column: 'Horizontal profile',
  row: 'Vertical profile',
};

function describeScale({ axes, shown }: Scene): string {
  const [black, white] = shown.map((value) => formatNumber(value, 4));
  const levels = `Black is ${black} and white is ${white}.`;
  if (axes.every(({ count, length }) => count === length)) return levels;
  return `${levels} This page holds a sample of ${axes.map(({ count }) => count).join(' × ')} entries.`;
}

function showText(scene: Scene): void {
  document.title = `${scene.title} · tctv report`;
  byId('title').textContent = scene.title;
  byId('summary').textContent = scene.summary;
  byId('scale').textContent = describeScale(scene);
  byId('removed-section').hidden = !scene.outliers;
  byId('uncertainty-section').hidden = !scene.uncertainty;
  byId('uncertainty-key').textContent =
    `The error to expect: black is none, then red and yellow, and white is ${formatNumber(scene.uncertainty?.most ?? 0, 2)} or more.`;
  byId('damage-title').textContent = scene.outliers ? 'Outliers found' : 'Mask';
  byId('damage-key').textContent = scene.outliers
    ? 'Red: outliers. Dark: missing. Light: the rest.'
    : 'Dark: missing. Light: observed.';
  byId('warnings').append(...scene.warnings.map((warning) => create('li', warning)));
  byId('facts').append(
    ...scene.facts.map(([name, value]) => create('div', create('dt', name), create('dd', value))),
  );
}

function showData(scene: Scene): void {
  const { axes } = scene;
  const [rows, columns] = axes;
  // A table of a few sensors and many times is stretched until it can be seen.
  const aspect = clamp(columns.length / rows.length, 1 / 2, 4);
  document.body.style.setProperty('--aspect', String(aspect));

  const sliding = [...axes.keys()].slice(scene.colour ? 3 : 2).filter((at) => axes[at].count > 1);
  const position = axes.map(({ count }, at) => (sliding.includes(at) ? Math.floor(count / 2) : 0));
  // The plot follows the slider that moved last. A single picture has none, and plots a line of it.
  let along = sliding.at(0) ?? (columns.count > 1 ? 1 : 0);

  const drawProfile = mountProfile(scene);
  const showProfile = (): void => {
    const name = PROFILE_NAMES[axes[along].name] ?? `Values by ${axes[along].name}`;
    const pixel = `row ${indexInData(rows, position[0])}, column ${indexInData(columns, position[1])}`;
    byId('profile-title').textContent = `${name} at ${pixel}${scene.colour ? ' (red)' : ''}`;
    drawProfile(position, along);
  };

  for (const at of sliding) {
    mountSlider(axes[at], position[at], (held) => {
      position[at] = held;
      along = at;
      drawPictures(scene, position);
      showProfile();
    });
  }
  mountPixelPicker(axes, (row, column) => {
    position.splice(0, 2, row, column);
    showProfile();
  });
  mountDivider();
  drawPictures(scene, position);
  drawNoise(scene);
  drawConvergence(scene);
}

void unpack(JSON.parse(byId('payload').textContent) as Payload).then((scene) => {
  showText(scene);
  showData(scene);
  document.querySelector('main')?.removeAttribute('aria-busy');
});
