/** The script of the HTML report. It runs in the browser, bundled with uPlot and the colour maps. */
import { mountControls } from './controls.js';
import { byId, clamp, create, fillTable } from './dom.js';
import type { Payload } from './payload.js';
import { mountPictures } from './pictures.js';
import { mountChanges } from './plots/changes.js';
import { drawConvergence } from './plots/convergence.js';
import { mountNoise } from './plots/noise.js';
import { mountProfile } from './plots/profile.js';
import { mountReadout } from './readout.js';
import { unpack, type Scene } from './scene.js';
import { Selection } from './selection.js';

function describeSample({ axes }: Scene): string {
  const thinned = axes
    .filter(({ indices, length }) => indices.length < length)
    .map(({ name, indices, length }) =>
      name.startsWith('axis')
        ? `${indices.length} of ${length} positions on ${name}`
        : `${indices.length} of ${length} ${name}s`,
    );
  return thinned.length > 0 ? `This page holds a sample: ${thinned.join(', ')}.` : '';
}

function showMethods({ methods }: Scene): void {
  const isWeighed = methods.some(({ weight }) => weight !== undefined);
  const describeWeight = (weight?: number): string =>
    weight === undefined ? '–' : weight === 0 ? 'dropped' : weight.toFixed(2);
  const columns = (name: string, weight: string, time: string): string[] =>
    isWeighed ? [name, weight, time] : [name, time];
  const rows = methods.map(({ name, weight, seconds }) =>
    columns(name, describeWeight(weight), seconds.toFixed(3)),
  );
  fillTable('methods', columns('method', 'weight', 'seconds'), rows);
  byId('methods-section').hidden = methods.length === 0;
  byId('weights-note').hidden = !isWeighed;
}

function showText(scene: Scene): void {
  document.title = `${scene.title} · tctv report`;
  byId('title').textContent = scene.title;
  byId('summary').textContent = scene.summary;
  byId('sample').textContent = describeSample(scene);
  byId('warnings').append(...scene.warnings.map((warning) => create('li', warning)));
  byId('facts').append(
    ...scene.facts.map(([name, value]) => create('div', create('dt', name), create('dd', value))),
  );
  showMethods(scene);
}

function showData(scene: Scene): void {
  const [rows, columns] = scene.axes;
  // A table of a few sensors and many times is stretched until it can be seen.
  const aspect = clamp(columns.length / rows.length, 1 / 2, 4);
  document.body.style.setProperty('--aspect', String(aspect));

  const selection = new Selection(scene);
  mountControls(selection);
  mountPictures(selection);
  mountReadout(selection);
  mountProfile(selection);
  mountChanges(selection);
  mountNoise(selection);
  drawConvergence(scene.convergence);
}

void unpack(JSON.parse(byId('payload').textContent) as Payload).then((scene) => {
  showText(scene);
  showData(scene);
  document.querySelector('main')?.removeAttribute('aria-busy');
});
