"""Times fatrop's cold solve of one task of the `control` suite. Its arguments are the task, as JSON, and the tolerance.
For each count on a line of its input, it solves that often, and prints a line of JSON.

CasADi would interpret the dynamics, which no user with a deadline does. So the time is fatrop's own, without its calls
of the model, plus that of the step, its Jacobian and its Hessian as C from `cc -O2 -march=native`, once for each stage
and iteration. That leaves out the costs, the line search's extra steps, and all set-up.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import casadi as ca

GRAVITY = 9.81
# Each compiled function is timed over this many calls, in a loop inside CasADi.
CALLS = 5000


@dataclass
class Task:
    name: str
    stages: int
    period: float
    now: list[float]
    goal: list[float]
    weights: list[float]
    inputs: int
    idle: float
    limits: list[float]


def birotor(x: ca.SX, u: ca.SX) -> ca.SX:
    thrust = u[0] + u[1]
    return ca.vertcat(x[3:], -thrust * ca.sin(x[2]), thrust * ca.cos(x[2]) - GRAVITY, 6 * (u[1] - u[0]))


def quadrotor(x: ca.SX, u: ca.SX) -> ca.SX:
    real, imaginary, spin = x[6], x[7:10], x[10:]
    (b, c, d), (p, q, r) = ca.vertsplit(imaginary), ca.vertsplit(spin)
    up = ca.vertcat(2 * (b * d + real * c), 2 * (c * d - real * b), real**2 - b**2 - c**2 + d**2)
    turning = ca.vertcat(-ca.dot(imaginary, spin), real * spin + ca.cross(imaginary, spin)) / 2
    torques = ca.vertcat(15 * (u[1] - u[3]), 15 * (u[2] - u[0]), 1.1 * (u[0] - u[1] + u[2] - u[3]))
    gyroscopic = 0.8 * r * ca.vertcat(-q, p, 0)
    return ca.vertcat(x[3:6], up * ca.sum1(u) - ca.DM([0, 0, GRAVITY]), turning, torques + gyroscopic)


def chain(x: ca.SX, u: ca.SX) -> ca.SX:
    ends = [ca.DM.zeros(3), *ca.vertsplit(x[:12], 3)]
    pulls = [(far - near) * (40 - 4 / ca.norm_2(far - near)) for near, far in zip(ends, ends[1:])]
    return ca.vertcat(x[12:], u, *(out - back - ca.DM([0, 0, GRAVITY]) for back, out in zip(pulls, pulls[1:])))


RATES: dict[str, Callable[[ca.SX, ca.SX], ca.SX]] = {"birotor": birotor, "quadrotor": quadrotor, "chain": chain}


def stage_functions(task: Task) -> list[ca.Function]:
    """One Runge–Kutta step, its Jacobian, and the lower triangle of its weighted Hessian."""
    x, u, duals = ca.SX.sym("x", len(task.now)), ca.SX.sym("u", task.inputs), ca.SX.sym("duals", len(task.now))
    slopes = [RATES[task.name](x, u)]
    for share in (0.5, 0.5, 1.0):
        slopes.append(RATES[task.name](x + share * task.period * slopes[-1], u))
    end = ca.cse(x + task.period / 6 * (slopes[0] + 2 * (slopes[1] + slopes[2]) + slopes[3]))
    unknowns = ca.vertcat(x, u)
    hessian, _ = ca.hessian(ca.dot(duals, end), unknowns)
    return [
        ca.Function("step", [x, u], [end]),
        ca.Function("step_jacobian", [x, u], [ca.cse(ca.jacobian(end, unknowns))]),
        ca.Function("step_hessian", [x, u, duals], [ca.cse(ca.tril(hessian))]),
    ]


def stage_timer(functions: list[ca.Function], folder: Path) -> Callable[[], float]:
    """Compiles the functions. What it returns measures their time for one stage."""
    source = ca.CodeGenerator("stage.c")
    for function in functions:
        source.add(function)
    library = folder / "stage.so"
    flags = ["-O2", "-march=native", "-shared", "-fPIC"]
    subprocess.run(["cc", *flags, source.generate(f"{folder}/"), "-o", library, "-lm"], check=True)

    natives = [ca.external(function.name(), str(library)) for function in functions]
    loops = [native.map("repeated", "serial", CALLS, list(range(native.n_in())), [0]) for native in natives]

    def best_time(repeated: ca.Function) -> float:
        point = [ca.DM.rand(repeated.size1_in(i)) for i in range(repeated.n_in())]
        times = []
        for _ in range(3):
            start = time.perf_counter()
            repeated(*point)
            times.append(time.perf_counter() - start)
        return min(times) / CALLS

    return lambda: sum(best_time(repeated) for repeated in loops)


def prepare(task: Task, step: ca.Function, tolerance: float) -> Callable[[], tuple[float, dict[str, float]]]:
    """A function that solves from the start, and returns the objective and fatrop's statistics."""
    states, width = len(task.now), len(task.now) + task.inputs
    # fatrop finds the stages if the unknowns and the rows come in their order.
    unknowns = ca.MX.sym("unknowns", task.stages * width + states)
    x = [unknowns[k * width : k * width + states] for k in range(task.stages + 1)]
    u = [unknowns[k * width + states : (k + 1) * width] for k in range(task.stages)]
    gaps = [x[k + 1] - step(x[k], u[k]) for k in range(task.stages)]
    rows = ca.vertcat(gaps[0], x[0] - ca.DM(task.now), *gaps[1:])
    cost = sum(ca.dot(ca.DM(task.weights), (state - ca.DM(task.goal)) ** 2) for state in x[1:])
    cost += 0.1 * ca.sumsqr(ca.vertcat(*u) - task.idle)
    options = {
        "expand": True,
        "print_time": False,
        "structure_detection": "auto",
        "equality": [True] * rows.numel(),
        "fatrop": {"print_level": 0, "tol": tolerance, "mu_init": 0.1},
    }
    solver = ca.nlpsol("tracking", "fatrop", {"x": unknowns, "f": cost, "g": rows}, options)

    def each(state: list[float], each_input: float) -> list[float]:
        return (state + [each_input] * task.inputs) * task.stages + state

    start = each(task.now, task.idle)
    lower, upper = each([-ca.inf] * states, task.limits[0]), each([ca.inf] * states, task.limits[1])

    def solve() -> tuple[float, dict[str, float]]:
        objective = float(solver(x0=start, lbx=lower, ubx=upper, lbg=0, ubg=0)["f"])
        if not solver.stats()["success"]:
            sys.exit("fatrop did not solve the task")
        return objective, solver.stats()["fatrop"]

    return solve


def result(objective: float, statistics: dict[str, float], each_iteration: float) -> dict[str, float]:
    calls = sum(value for key, value in statistics.items() if key.startswith("eval_") and key.endswith("_time"))
    iterations = int(statistics["iterations_count"])
    evaluation = iterations * each_iteration
    seconds = statistics["time_total"] - calls + evaluation
    return {"seconds": seconds, "evaluation_seconds": evaluation, "iterations": iterations, "objective": objective}


def main() -> None:
    task, tolerance = Task(**json.loads(sys.argv[1])), float(sys.argv[2])
    functions = stage_functions(task)
    solve = prepare(task, functions[0], tolerance)
    with tempfile.TemporaryDirectory() as folder:
        one_stage = stage_timer(functions, Path(folder))
        for count in sys.stdin:
            each_iteration = task.stages * one_stage()
            print(json.dumps([result(*solve(), each_iteration) for _ in range(int(count))]), flush=True)


if __name__ == "__main__":
    main()
