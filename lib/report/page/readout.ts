/** The chosen pixel's values, in figures. */
import { byId, fillTable } from './dom.js';
import { formatRounded, roughSpacing } from './levels.js';
import { FLAG } from './payload.js';
import { channelSteps, describePicture, offsetOf, type Scene, type Values } from './scene.js';
import type { Selection } from './selection.js';

export const CHANNELS = ['red', 'green', 'blue', 'fourth'];

export function formatEntry({ data, precisionAt }: Values, offset: number): string {
  return Number.isNaN(data[offset]) ? 'missing' : formatRounded(data[offset], precisionAt(offset));
}

export function describeState({ before, after, flags, task }: Scene, offset: number): string {
  if (flags[offset] === FLAG.left) return 'left as it was';
  if (flags[offset] === FLAG.outlier) return 'outlier';
  if (Number.isNaN(after.data[offset])) return 'still missing';
  if (Number.isNaN(before.data[offset])) return 'filled';
  return task === 'denoise' && before.data[offset] !== after.data[offset] ? 'denoised' : 'observed';
}

/** An expected error is itself an estimate, so it gets few digits. */
function formatError({ data, precisionAt }: Values, offset: number): string {
  if (Number.isNaN(data[offset])) return '–';
  const precision = Math.max(precisionAt(offset), roughSpacing(data[offset]));
  return `±${formatRounded(data[offset], precision)}`;
}

export function mountReadout(selection: Selection): void {
  const { scene } = selection;
  const { before, after, uncertainty, colour } = scene;
  const columns: Record<string, false | undefined | ((offset: number, channel: number) => string)> =
    {
      channel: colour && ((_, channel) => CHANNELS[channel]),
      state: (offset) => describeState(scene, offset),
      before: (offset) => formatEntry(before, offset),
      after: (offset) => formatEntry(after, offset),
      error: uncertainty && ((offset) => formatError(uncertainty, offset)),
    };
  const headings = Object.keys(columns).filter((heading) => columns[heading]);
  selection.follow(({ position }) => {
    const rows = channelSteps(scene).map((step, channel) => {
      const offset = offsetOf(scene, position) + step;
      return Object.values(columns).flatMap((cellAt) => (cellAt ? cellAt(offset, channel) : []));
    });
    const [row, column] = [0, 1].map((at) => scene.axes[at].indices[position[at]]);
    const place = [`Row ${row}, column ${column}`, describePicture(scene, position)];
    byId('pixel-title').textContent = place.filter(Boolean).join(', ');
    fillTable('readout', headings, rows);
  });
}
