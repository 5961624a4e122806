"""Times PIQP's dense solver on a least-squares problem with bounds of 0 and 1.

Usage: piqp_peer.py COLUMNS TOLERANCE RUNS, with the matrix, row by row, and then the right-hand side as doubles on
standard input. It prints the runs as JSON. A run includes forming the normal equations, which PIQP needs.
"""

import json
import sys
import time

import numpy as np
import piqp
from numpy.typing import NDArray


def solve(matrix: NDArray[np.float64], seen: NDArray[np.float64], tolerance: float) -> dict[str, float]:
    columns = matrix.shape[1]
    start = time.perf_counter()
    solver = piqp.DenseSolver()
    solver.settings.eps_abs = tolerance
    solver.setup(np.asfortranarray(matrix.T @ matrix), -matrix.T @ seen, x_l=np.zeros(columns), x_u=np.ones(columns))
    status = solver.solve()
    seconds = time.perf_counter() - start
    if status != piqp.PIQP_SOLVED:
        sys.exit(f"PIQP ends with {status}")
    objective = float(np.sum((matrix @ solver.result.x - seen) ** 2) / 2)
    return {"seconds": seconds, "evaluation_seconds": 0, "iterations": solver.result.info.iter, "objective": objective}


def main() -> None:
    columns, tolerance, runs = int(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3])
    numbers = np.frombuffer(sys.stdin.buffer.read(), dtype=np.float64)
    rows = len(numbers) // (columns + 1)
    matrix, seen = numbers[: rows * columns].reshape(rows, columns), numbers[rows * columns :]
    print(json.dumps([solve(matrix, seen, tolerance) for _ in range(runs)]))


if __name__ == "__main__":
    main()
