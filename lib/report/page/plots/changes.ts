/** How much each band, date or view changed, as a way to reach it. */
import uPlot from 'uplot';
import { button, byId, keyItem } from '../dom.js';
import { formatNumber, sizeOf, type Change } from '../payload.js';
import { describePicture, pictureOf, positionAt, type Scene } from '../scene.js';
import { rankPictures, type Selection } from '../selection.js';
import { BLUE, mountPlot, ORANGE, WHOLE_STEPS, xAxis, yAxis } from './plot.js';

const LISTED = 3;

const MEASURES = [
  { key: 'filled', colour: ORANGE, meaning: 'filled, in % of the entries' },
  { key: 'removed', colour: BLUE, meaning: 'taken away, in % of the input’s standard deviation' },
] as const;

function describeChange({ filled, removed }: Change): string {
  const parts = [
    filled > 0 && `${formatNumber(100 * filled)}% filled`,
    removed > 0 && `${formatNumber(100 * removed)}% taken away`,
  ];
  return parts.filter(Boolean).join(', ') || 'unchanged';
}

/** Pictures lie side by side in row-major order, so with several axes the bars come in groups. */
function abscissaOf({ axes, sliding: [first, ...others], strides }: Scene): uPlot.Axis[] {
  const { name, indices } = axes[first];
  const group = strides[first];
  const middle = (group - 1) / 2;
  const within = others.map((at) => axes[at].name).join(' and ');
  const labels = xAxis({
    label: within ? `${name}, with a bar for each ${within}` : name,
    splits({ width }) {
      const every = WHOLE_STEPS.find((step) => (step * width) / indices.length >= 45) ?? 1;
      return [...indices.keys()].filter((at) => at % every === 0).map((at) => at * group + middle);
    },
    values: (_, ticks) => ticks.map((tick) => String(indices[Math.floor(tick / group)])),
    grid: { show: false },
  });
  const borders = xAxis({
    size: 0,
    splits: () => indices.map((_, at) => at * group - 0.5),
    values: () => [],
    ticks: { show: false },
  });
  return within ? [labels, { ...borders, scale: 'x', side: 2 }] : [labels];
}

export function mountChanges(selection: Selection): void {
  const { scene } = selection;
  const { changes } = scene;
  if (changes.length < 2) return;
  byId('changes-section').hidden = false;
  const nameOf = (picture: number): string => describePicture(scene, positionAt(scene, picture));
  const [labels, ...borders] = abscissaOf(scene);
  const paths = uPlot.paths.bars?.({ size: [0.85, 40] });
  const plot = mountPlot('changes', {
    height: 130,
    scales: {
      x: { time: false, range: [-0.5, changes.length - 0.5] },
      y: { range: (_, _least, most) => [0, most || 1] },
    },
    axes: [
      labels,
      yAxis({ values: (_, ticks) => ticks.map((it) => `${formatNumber(it)}%`) }),
      ...borders,
    ],
    // The shares are stacked: the whole bar is drawn first, and the filled part over it.
    series: [
      {},
      ...[BLUE, ORANGE].map((fill) => ({ fill, paths, width: 0, points: { show: false } })),
    ],
    data: [
      [...changes.keys()],
      changes.map((change) => (change.removed > 0 ? 100 * sizeOf(change) : null)),
      changes.map(({ filled }) => 100 * filled),
    ],
    chosen: () => pictureOf(scene, selection.choice.position),
    onChoose: (picture) => selection.showPicture(picture),
    describe: (picture) => `${nameOf(picture)}: ${describeChange(changes[picture])}`,
  });
  selection.follow(() => plot.redraw(false));

  byId('changes-key').append(
    ...MEASURES.filter(({ key }) => changes.some((change) => change[key] > 0)).map(
      ({ colour, meaning }) => keyItem('patch', colour, meaning),
    ),
  );
  const most = rankPictures(scene)
    .slice(0, LISTED)
    .filter((picture) => sizeOf(changes[picture]) > 0);
  byId('most-changed').hidden = most.length === 0;
  byId('most-changed').append(
    ...most.map((picture) => button(nameOf(picture), () => selection.showPicture(picture))),
  );
}
