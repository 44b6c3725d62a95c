/** Algorithms 1 and 2 of the paper: the steps of one iteration, as lists of kernels. */
import type { Filter, Kernel } from '../../binding.js';
import { entrywise } from '../core/entrywise.js';
import type { FloatArray } from '../core/tensor.js';
import { COARSE_FILTERS, FILTERS } from './filters.js';
import type { Solver, Term } from './solver.js';

/** Each proximal step updates its own multiplier too (equation 32), while the split is in cache. */
export function iteration(
  solver: Solver,
  filters = FILTERS,
  tensorStep = solveForTensor(solver),
): Kernel[] {
  return [
    ...tensorStep, // X, by a diagonal system: equation 29
    ...steerAlongEdges(solver), // the adaptive model's own term
    ...shrinkGradients(solver, filters), // each G, by singular value thresholding: equation 30
    fitData(solver), // the gaps, equation 31, or the outliers by soft thresholding, equation 35
  ];
}

/** An iteration that takes x as `measureEnergies` leaves it. `inBasis` sees that too. */
export function warmIteration(solver: Solver, inBasis: readonly Kernel[]): Kernel[] {
  return iteration(solver, COARSE_FILTERS, [...inBasis]);
}

/** Sets each term's `energies` from x, which it leaves in the solve's basis. */
export function measureEnergies(solver: Solver): Kernel[] {
  const { shape, solveBasis } = solver.problem;
  const measure = (x: FloatArray, terms: Term[]): Kernel[] =>
    terms.map(({ buffers: { along, reflect }, energies }) => {
      return { kernel: 'energy', shape, x, along, reflect, energies };
    });
  const forward = solveBasis.forward(solver.x);
  if (!solver.detour) return [...forward, ...measure(solver.x, [...solver.terms])];
  return [...forward, ...visitTerms(solver, measure), ...forward];
}

/** Leaves x in the solve's basis. */
function solveForTensor(solver: Solver): Kernel[] {
  const { shape, solveBasis, reflect } = solver.problem;
  const { x, controls, terms, loss, steered, system } = solver;
  const resident = terms.filter((term) => term.resident).map((term) => term.buffers);
  return [
    { kernel: 'pull', shape, x, terms: [loss], accumulate: false },
    ...terms.flatMap((term) => pullFromDetour(solver, term)),
    ...solveBasis.forward(x),
    { kernel: 'pull', shape, x, terms: [...resident, ...steered], accumulate: true },
    { kernel: 'solve', shape, x, ...system, controls, reflect },
  ];
}

function steerAlongEdges({ x, steered, problem: { shape, steering: form } }: Solver): Kernel[] {
  return form ? [{ kernel: 'steer', shape, x, terms: steered, form }] : [];
}

/** Takes x in the solve's basis, and leaves it as entries. */
function shrinkGradients(solver: Solver, filters: readonly Filter[]): Kernel[] {
  const { shape, basis } = solver.problem;
  const shrinking = { paired: basis.paired, filters, restart: solver.restarts };
  return visitTerms(solver, (x, terms) => {
    const on = { shape, x, terms: terms.map((term) => term.buffers) };
    const nuclear = terms.every((term) => term.norm === 'nuclear');
    return [nuclear ? { kernel: 'shrink', ...on, ...shrinking } : { kernel: 'fit', ...on }];
  });
}

function fitData({ x, loss, problem: { shape, data, entryWeights, knees } }: Solver): Kernel {
  return { kernel: 'fit', shape, x, terms: [loss], data, entryWeights, knees };
}

/** Shows each term the stack that it works on, and takes x from the solve's basis to entries. */
function visitTerms(solver: Solver, visit: (x: FloatArray, terms: Term[]) => Kernel[]): Kernel[] {
  const { shape, basis, solveBasis } = solver.problem;
  const { x: source, detour: target, terms } = solver;
  const detour = (term: Term): Kernel[] => {
    const { axis = 0 } = term;
    if (term.resident || !target) return [];
    return [
      axis < 2
        ? entrywise(shape)('copy', target, source)
        : { kernel: 'differ', shape, target, source, axis, adjoint: false },
      ...(term.norm === 'nuclear' ? basis.forward(target) : []),
      ...visit(target, [term]),
    ];
  };
  const resident = terms.filter((term) => term.resident);
  return [...visit(source, resident), ...solveBasis.inverse(source), ...terms.flatMap(detour)];
}

/** The adjoint of a detour: adds the term's part of the right-hand side to x. */
function pullFromDetour(solver: Solver, { resident, norm, axis = 0, buffers }: Term): Kernel[] {
  const { shape, basis } = solver.problem;
  const { detour: source, x: target } = solver;
  if (resident || !source) return [];
  return [
    { kernel: 'pull', shape, x: source, terms: [buffers], accumulate: false },
    ...(norm === 'nuclear' ? basis.inverse(source) : []),
    axis < 2
      ? entrywise(shape)('add', target, source)
      : { kernel: 'differ', shape, target, source, axis, adjoint: true },
  ];
}
