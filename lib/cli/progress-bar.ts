/** Shows progress on standard error: a bar on a terminal, lines in a log. */
import type { FileProgress } from '../recovery/progress.js';
import { tell } from './print.js';

/** Between two lines of progress in a log, where there is no terminal to redraw a bar on. */
const LOG_MILLISECONDS = 10_000;

function formatDuration(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 90 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export function describeProgress(progress: FileProgress): string {
  const { fraction, iteration, tiles, tilesDone, secondsLeft } = progress;
  const parts = [
    `${Math.floor(100 * fraction)}%`,
    tiles > 1 ? `${tilesDone} of ${tiles} tiles` : `iteration ${iteration}`,
  ];
  if (secondsLeft !== undefined) parts.push(`about ${formatDuration(secondsLeft)} left`);
  return parts.join(', ');
}

/** Shows the progress of `work` on standard error: a bar on a terminal, else a line now and then. */
export async function withProgress<Result>(
  work: (onProgress: (progress: FileProgress) => void) => Promise<Result>,
): Promise<Result> {
  if (!process.stderr.isTTY) {
    let loggedAt = performance.now();
    return work((progress) => {
      if (performance.now() - loggedAt < LOG_MILLISECONDS) return;
      loggedAt = performance.now();
      tell(describeProgress(progress));
    });
  }

  const { SingleBar } = await import('cli-progress');
  const bar = new SingleBar({
    format: '{bar} {status}',
    barsize: 24,
    barCompleteChar: '█',
    barIncompleteChar: '░',
    clearOnComplete: true,
    // Otherwise the terminal's wrapping is switched off, and stays off if we are killed.
    linewrap: true,
  });
  bar.start(1, 0, { status: 'reading' });
  try {
    return await work((progress) => {
      bar.update(progress.fraction, { status: describeProgress(progress) });
    });
  } finally {
    bar.stop();
  }
}
