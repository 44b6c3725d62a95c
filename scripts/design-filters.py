#!/usr/bin/python3
"""Designs the polynomial filters of lib/solver/filters.ts, and prints that file.

A filter is a chain of odd polynomials that approximates min(s, 1) for s in [0, range]. Each stage
but the last folds the values above 1 into as narrow a band as its degree allows, and rises on
[0, 1]. The last is a least-squares fit, which undoes the others on [0, 1] and flattens the band.
"""
import numpy as np

# The largest error, as a share of the threshold. It is reached only at the kink.
ERROR = 0.04
# Errors elsewhere count this many times as much: they would bias a whole cluster of values.
AWAY_FROM_KINK = 2.5
# Each stage's degree in the Gram matrix, by rising cost.
CHAINS = [(2,), (4,), (6,), (2, 4), (4, 4), (4, 6), (6, 6), (2, 4, 4), (4, 4, 4), (4, 4, 6),
          (4, 6, 6), (4, 4, 4, 4), (4, 4, 4, 6)]


def powers(x, degree):
    return x[:, None] ** (2 * np.arange(degree + 1) + 1)


def fit(x, target, weight, degree, rounds):
    """Lawson's reweighting, which tends from least squares to the least largest error."""
    basis, share = powers(x, degree) * weight[:, None], np.ones(len(x))
    for _ in range(rounds):
        root = np.sqrt(share)
        coefficients = np.linalg.lstsq(basis * root[:, None], target * weight * root, rcond=None)[0]
        share *= np.abs(basis @ coefficients - target * weight) + 1e-12
        share /= share.sum()
    return coefficients


def design(chain, reach):
    s = np.concatenate([np.linspace(0, 1, 100), np.geomspace(1, reach, 3000)])
    x, stages = s / reach, []
    for degree in chain[:-1]:
        band = np.sin(np.linspace(np.arcsin(x[s >= 1].min()), np.pi / 2, 300))
        coefficients = fit(band, np.ones(300), np.ones(300), degree, 150)
        x = powers(x, degree) @ coefficients
        stages.append(coefficients / x.max())
        x = x / x.max()
    kink = x[99]
    grid = np.linspace(0, 1, 400)
    target = np.interp(grid, x[:100], s[:100])
    weight = np.where(np.abs(grid / kink - 1) < 0.12, 1, AWAY_FROM_KINK)
    stages.append(fit(grid, target, weight, chain[-1], 12))
    result = powers(x, chain[-1]) @ stages[-1]
    return stages, np.abs(result - np.minimum(s, 1)).max()


def widest(chain):
    low, high = 1.1, 20000.0
    while high / low > 1.02:
        middle = np.sqrt(low * high)
        low, high = (middle, high) if design(chain, middle)[1] <= ERROR else (low, middle)
    return float(f"{low:.3g}")


print("// Printed by scripts/design-filters.py, which explains the method.")
print("import type { Filter } from '../../binding.js';\n")
print("/** Approximations of min(σ, 1) by matrix products, from the cheapest to the widest. */")
print("export const FILTERS: readonly Filter[] = [")
for chain in CHAINS:
    reach = widest(chain)
    stages = ", ".join("{ coefficients: [%s] }" % ", ".join(f"{c:.9g}" for c in stage)
                       for stage in design(chain, reach)[0])
    print(f"  {{ range: {reach:g}, stages: [{stages}] }},")
print("];")
