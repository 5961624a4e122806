"""Times PIQP's dense solver on a least-squares problem with bounds of 0 and 1, or on a portfolio.

Usage: piqp_peer.py MODEL COLUMNS TOLERANCE RUNS, with a matrix, row by row, and then a vector as doubles on standard
input. It prints the runs as JSON. A run includes forming the Hessian, which PIQP needs.
"""

import json
import sys
import time
from collections.abc import Callable

import numpy as np
import piqp
from numpy.typing import NDArray

Array = NDArray[np.float64]
Objective = Callable[[Array], float]


def least_squares(solver: piqp.DenseSolver, matrix: Array, seen: Array) -> Objective:
    columns = matrix.shape[1]
    solver.setup(np.asfortranarray(matrix.T @ matrix), -matrix.T @ seen, x_l=np.zeros(columns), x_u=np.ones(columns))
    return lambda x: float(np.sum((matrix @ x - seen) ** 2) / 2)


def portfolio(solver: piqp.DenseSolver, covariance: Array, gain: Array) -> Objective:
    budget = np.ones((1, len(gain)), order="F")
    solver.setup(2 * covariance.T, -gain, budget, np.ones(1), x_l=np.zeros(len(gain)))
    return lambda w: float(w @ covariance @ w - gain @ w)


def solve(model: str, matrix: Array, vector: Array, tolerance: float) -> dict[str, float]:
    start = time.perf_counter()
    solver = piqp.DenseSolver()
    solver.settings.eps_abs = tolerance
    objective = {"least_squares": least_squares, "portfolio": portfolio}[model](solver, matrix, vector)
    status = solver.solve()
    seconds = time.perf_counter() - start
    if status != piqp.PIQP_SOLVED:
        sys.exit(f"PIQP ends with {status}")
    result = solver.result
    return {"seconds": seconds, "evaluation_seconds": 0, "iterations": result.info.iter, "objective": objective(result.x)}


def main() -> None:
    model, columns, tolerance, runs = sys.argv[1], int(sys.argv[2]), float(sys.argv[3]), int(sys.argv[4])
    numbers = np.frombuffer(sys.stdin.buffer.read(), dtype=np.float64)
    rows = len(numbers) // (columns + 1)
    matrix, vector = numbers[: rows * columns].reshape(rows, columns), numbers[rows * columns :]
    print(json.dumps([solve(model, matrix, vector, tolerance) for _ in range(runs)]))


if __name__ == "__main__":
    main()
