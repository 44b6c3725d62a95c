/** Watches for bands that hold no observation at all, whose fill nothing can check. */
import { entryCount } from '../../core/tensor.js';
import { axesWith } from '../../models/adaptive/profile.js';
import { BAND_AXIS, bandNumber, type Settings } from '../../models/problem.js';
import { nameBands } from '../findings.js';
import type { Piece } from '../request/marking.js';

export class EmptyBands {
  readonly #settings: Settings;
  /** The bands without an observation so far, and whether each has a gap that is not left. */
  readonly #empty = new Map<number, boolean>();

  constructor(shape: readonly number[], settings: Settings) {
    this.#settings = settings;
    const [spectrum, dates] = (['spectrum', 'dates'] as const).map((role) =>
      axesWith(role, settings.kind, shape.length).at(0),
    );
    if (spectrum !== BAND_AXIS && dates !== BAND_AXIS + 1) return;
    for (let band = 0; band < shape[BAND_AXIS]; band++) this.#empty.set(band, false);
  }

  add({ window: { start, shape }, marked }: Piece): void {
    const frames = entryCount(shape.slice(BAND_AXIS + 1));
    for (const [band, hadGap] of this.#empty) {
      const place = band - start[BAND_AXIS];
      if (place < 0 || place >= shape[BAND_AXIS]) continue;
      let [isSeen, hasGap] = [false, hadGap];
      for (
        let at = place * frames;
        at < marked.length && !isSeen;
        at += shape[BAND_AXIS] * frames
      ) {
        for (let i = at; i < at + frames; i++) {
          isSeen ||= Number.isFinite(marked[i]);
          hasGap ||= Number.isNaN(marked[i]);
        }
      }
      if (isSeen) this.#empty.delete(band);
      else this.#empty.set(band, hasGap);
    }
  }

  get state(): [band: number, hasGap: boolean][] {
    return [...this.#empty];
  }

  merge(state: EmptyBands['state']): void {
    const others = new Map(state);
    for (const [band, hadGap] of this.#empty) {
      const hasGap = others.get(band);
      if (hasGap === undefined) this.#empty.delete(band);
      else this.#empty.set(band, hadGap || hasGap);
    }
  }

  warning(): string | undefined {
    const bands = [...this.#empty].flatMap(([band, isFilled]) =>
      isFilled ? bandNumber(this.#settings, band) : [],
    );
    if (bands.length === 0) return undefined;
    return `Nothing is observed in ${nameBands(bands)}, so the values there are estimates from the other bands. To keep such bands empty, name them in badBands (--bad-bands).`;
  }
}
