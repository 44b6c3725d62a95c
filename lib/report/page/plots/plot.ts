/** What the page's plots have in common. */
import uPlot from 'uplot';
import { byId, create } from '../dom.js';
import { formatNumber } from '../payload.js';

export const BLUE = '#1f6feb';
export const ORANGE = '#d55e00';
export const RED = '#d92d20';
export const INK = '#1c2430';
export const GREY = '#566173';

export const WHOLE_STEPS = [1, 10, 100, 1e3, 1e4, 1e5, 1e6].flatMap((power) =>
  [1, 2, 5].map((digit) => digit * power),
);

/** uPlot's own labels stop at three decimals, and leave some ticks of a logarithmic axis null. */
function labelTicks(_: uPlot, ticks: (number | null)[]): string[] {
  return ticks.map((tick) => (tick === null ? '' : formatNumber(tick, 10)));
}

const LABEL: uPlot.Axis = { labelSize: 18, labelFont: '13px system-ui, sans-serif' };

export function xAxis(options: uPlot.Axis): uPlot.Axis {
  return { ...LABEL, size: 30, values: labelTicks, ...options };
}

export function yAxis(options: uPlot.Axis = {}): uPlot.Axis {
  const size: uPlot.Axis['size'] = (_, labels: string[] | null) =>
    22 + 7 * Math.max(2, ...(labels ?? []).map(({ length }) => length));
  return { ...LABEL, size, space: 24, values: labelTicks, ...options };
}

export interface PlotOptions extends Omit<uPlot.Options, 'width'> {
  /** Says what the point at an index is, for the caption. */
  describe: (index: number) => string;
  /** The index of the point that is marked, and is described unless the pointer is over another. */
  chosen?: () => number | undefined;
  /** The caption while no point is chosen or pointed at. */
  summary?: string;
  onChoose?: (index: number) => void;
}

/** Makes a plot that follows the width of its element. Its caption is the element `${id}-caption`. */
export function mountPlot(id: string, options: PlotOptions): uPlot {
  const { describe, chosen, summary = '', onChoose, height } = options;
  const element = byId(id);
  const marker = Object.assign(create('div'), { className: 'chosen' });
  const caption = ({ cursor, data }: uPlot): void => {
    const index = cursor.idx ?? chosen?.();
    byId(`${id}-caption`).textContent =
      index === undefined || !(index in data[0]) ? summary : describe(index);
  };
  const mark = (plot: uPlot): void => {
    const x = plot.data[0][chosen?.() ?? -1] as number | undefined;
    marker.hidden = x === undefined;
    marker.style.left = `${plot.valToPos(x ?? 0, 'x')}px`;
  };
  const plot = new uPlot(
    {
      ...options,
      width: element.clientWidth,
      legend: { show: false },
      cursor: { y: false, drag: { x: false, y: false }, points: { show: false } },
      hooks: { draw: [mark, caption, ...(options.hooks?.draw ?? [])], setCursor: [caption] },
    },
    options.data ?? [[], ...options.series.slice(1).map(() => [])],
    element,
  );
  plot.over.append(marker);
  if (onChoose) {
    plot.over.style.cursor = 'pointer';
    plot.over.addEventListener('click', ({ clientX }) =>
      onChoose(plot.posToIdx(clientX - plot.over.getBoundingClientRect().left)),
    );
  }
  // A finger never leaves, so the caption would stay on the point that it last touched.
  plot.over.addEventListener('click', () => plot.setCursor({ left: -10, top: -10 }));
  new ResizeObserver(() => plot.setSize({ width: element.clientWidth, height })).observe(element);
  return plot;
}
