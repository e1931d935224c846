"""Small dense algebra. Sums go in order of their index, so every device gives the same bits.

A grid's row holds a matrix's column, so that SIMD lanes load consecutive entries of a column.
"""

from fastpso.kernels.language import Grid, Vector, each, fma, least_lane, sqrt
from fastpso.kernels.swarm import Swarm


def dot(a: Vector[float], b: Vector[float], size: int) -> float:
    total = 0.0
    for d in range(size):
        total = fma(a[d], b[d], total)
    return total


def combination(columns: Grid[float], weights: Vector[float], count: int, d: int) -> float:
    """Entry d of the weighted sum of the first `count` columns."""
    total = 0.0
    for k in range(count):
        total = fma(weights[k], columns[k, d], total)
    return total


def row_product(rows: Grid[float], k: int, vector: Vector[float], size: int) -> float:
    total = 0.0
    for d in range(size):
        total = fma(rows[k, d], vector[d], total)
    return total


def triangular_product(lower: Grid[float], columns: Grid[float], k: int, d: int) -> float:
    """Entry d of a lower triangular matrix times column k."""
    total = 0.0
    # Every lane loops up to the vector's largest d; the extra terms are zeros of the matrix.
    for e in range(1 - least_lane(-d)):
        total = fma(lower[e, d], columns[k, e], total)
    return total


def set_identity(s: Swarm, matrix: Grid[float], size: int) -> None:
    for d in each(size):
        for e in range(size):
            matrix[e, d] = 1.0 if e == d else 0.0


def cholesky(s: Swarm, matrix: Grid[float], lower: Grid[float], size: int) -> bool:
    """Factor a symmetric matrix, given by its lower triangle. False if it is not definite."""
    for j in range(size):
        pivot = matrix[j, j]
        for e in range(j):
            pivot = fma(-lower[e, j], lower[e, j], pivot)
        if not pivot > 0.0:
            return False
        inverse = 1.0 / sqrt(pivot)
        for d in each(size):
            if d >= j:
                entry = matrix[j, d]
                for e in range(j):
                    entry = fma(-lower[e, j], lower[e, d], entry)
                lower[j, d] = entry * inverse
    return True
