#!/usr/bin/python3
"""Designs the polynomial filters of lib/solver/filters.ts, and prints that file.

A filter is a chain of odd polynomials that approximates min(s, 1) for s in [0, range]. Each stage
but the last folds the values above 1 into as narrow a band as its degree allows, and rises on
[0, 1]. The last undoes the others on [0, 1] and flattens the band. Each is a linear programme.
"""
import numpy as np
from numpy.polynomial import chebyshev
from scipy.optimize import linprog

# The error that each set allows, as a share of the threshold: everywhere, and more at the kink,
# dying away over this width.
ERRORS = {"FILTERS": (0.01, 0.04), "COARSE_FILTERS": (0.04, 0.08)}
KINK_WIDTH = 0.3
# The share of the range that is used: at its very end a filter is steep enough to unsettle ADMM.
USED = 0.96
# Each stage's degree in the Gram matrix, by rising cost. Single precision cannot follow a filter
# past this range.
WIDEST = 700
CHAINS = [(2,), (4,), (6,), (2, 4), (4, 4), (6, 4), (6, 6), (2, 4, 4), (4, 4, 4), (6, 4, 4),
          (6, 6, 4), (4, 4, 4, 4)]


def basis(x: np.ndarray, degree: int) -> np.ndarray:
    return chebyshev.chebvander(x, 2 * degree + 1)[:, 1::2]


def minimax(x: np.ndarray, target: np.ndarray, allowed: np.ndarray, degree: int) -> tuple[np.ndarray, float]:
    """The odd Chebyshev series with the least largest error, in units of the error allowed."""
    rows, ones = basis(x, degree), allowed[:, None]
    found = linprog(np.eye(degree + 2)[-1], np.block([[rows, -ones], [-rows, -ones]]),
                    np.concatenate([target, -target]), bounds=(None, None)).x
    return found[:-1], found[-1]


def design(chain: tuple[int, ...], reach: float, errors: tuple[float, float]) -> tuple[list[np.ndarray], float]:
    low = np.linspace(0, 1, 100)
    s = np.concatenate([low, np.geomspace(1, min(reach, 2), 100)])
    x, stages = s / reach, []
    for degree in chain[:-1]:
        band = np.sin(np.linspace(np.arcsin(x[99]), np.pi / 2, 400))
        series, error = minimax(band, np.ones(400), np.ones(400), degree)
        stages.append(series / (1 + error))
        x = basis(x, degree) @ stages[-1]
    grid = np.concatenate([x[:100], np.linspace(x[99], 1, 200)])
    place = np.concatenate([low, grid[100:] / x[99]])
    allowed = errors[0] + errors[1] * np.exp(-(((place - 1) / KINK_WIDTH) ** 2))
    series, error = minimax(grid, np.minimum(place, 1), allowed, chain[-1])
    return stages + [series], error


def widest(chain: tuple[int, ...], errors: tuple[float, float]) -> float:
    low, high = 1.1 * 2 ** (len(chain) - 1), np.prod([2 * degree + 1.0 for degree in chain])
    while high / low > 1.02:
        middle = np.sqrt(low * high)
        low, high = (middle, high) if design(chain, middle, errors)[1] <= 1 else (low, middle)
    return low


def monomials(series: np.ndarray, scale: float) -> str:
    full = np.zeros(2 * len(series))
    full[1::2] = series
    scaled = chebyshev.cheb2poly(full) * scale ** np.arange(len(full))
    return "{ coefficients: [" + ", ".join(f"{c:.9g}" for c in scaled[1::2]) + "] },"


print("// Printed by scripts/design-filters.py, which explains the method.")
print("import type { Filter } from '../../binding.js';")
for name, errors in ERRORS.items():
    print(f"\n/** min(σ, 1) to {errors[0]:.0%}, by matrix products, from the cheapest filter to the widest. */")
    print("// prettier-ignore")
    print(f"export const {name}: readonly Filter[] = [")
    for chain in CHAINS:
        reach = widest(chain, errors)
        if reach > WIDEST:
            continue
        first, *rest = design(chain, reach, errors)[0]
        used = float(f"{USED * reach:.3g}")
        stages = [monomials(first, used / reach)] + [monomials(series, 1) for series in rest]
        print(f"  {{ range: {used:g}, stages: [", *stages, sep="\n    ", end="\n  ] },\n")
    print("];")
