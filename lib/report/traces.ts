/** The curves that the page takes from a recovery's report. */
import { bandAxisOf } from '../models/adaptive/view.js';
import type { Report } from '../recovery/report.js';
import type { Axis, Payload } from './page/payload.js';
import { evenIndices } from './thinning.js';

const MAX_POINTS = 2000;

/** The relative residual of a stage's first iteration is 1, to within this. */
const RESTART_TOLERANCE = 1e-6;

/** Keeps the first and the last. */
function thinned(indices: number[], most: number): number[] {
  if (indices.length <= most) return indices;
  const inner = evenIndices(indices.length - 2, most - 2).map((at) => at + 1);
  return [0, ...inner, indices.length - 1].map((at) => indices[at]);
}

export function traceConvergence({ residuals, tolerance, model }: Report): Payload['convergence'] {
  const runs: number[][] = [];
  residuals.forEach((residual, at) => {
    // A residual that repeats the next was not measured.
    if (residual === residuals[at + 1]) return;
    // Only the adaptive model starts its solver more than once.
    const restarts = model === 'adaptive' && Math.abs(residual - 1) < RESTART_TOLERANCE;
    if (restarts || runs.length === 0) runs.push([]);
    runs[runs.length - 1].push(at);
  });
  const stages = runs
    .map((run) => thinned(run, Math.max(2, Math.floor(MAX_POINTS / runs.length))))
    .map((run) => ({
      iterations: run.map((at) => at + 1),
      residuals: run.map((at) => residuals[at]),
    }));
  return { stages, tolerance };
}

export function traceNoise(
  { noiseLevel, noiseByBand = [], shape, kind }: Report,
  axes: readonly Axis[],
  wavelengths?: readonly number[],
): Payload['noise'] {
  if (!noiseLevel || noiseByBand.length < 2) return undefined;
  // A table's columns are its bands.
  const axis = bandAxisOf(shape.length, kind) ?? 1;
  const byWavelength = axis === 2 && wavelengths?.length === noiseByBand.length;
  const placeOf = (band: number): number => (byWavelength ? wavelengths[band] : band);
  const bands = thinned([...noiseByBand.keys()], MAX_POINTS).sort(
    (a, b) => placeOf(a) - placeOf(b),
  );
  const { name, coordinate } = axes[axis];
  return {
    axis,
    name: byWavelength ? (coordinate?.name ?? name) : name,
    bands,
    places: bands.map(placeOf),
    levels: bands.map((band) => noiseByBand[band]),
  };
}
