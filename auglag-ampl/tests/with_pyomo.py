"""Runs the `auglag` command on the PATH through Pyomo, and checks the answers that Pyomo hands back."""

import logging
import math
import shutil
import unittest
from typing import Any

import pyomo.environ as pyo
from pyomo.common import Executable
from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept
from pyomo.contrib import appsi
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.mpec import Complementarity, complements
from pyomo.opt import TerminationCondition


def solve(model: pyo.ConcreteModel, options: dict[str, Any] | None = None, **keywords: Any) -> Any:
    results = pyo.SolverFactory("asl", solver="auglag").solve(model, options=options or {}, **keywords)
    return results.solver


def as_ipopt() -> Any:
    return pyo.SolverFactory("ipopt", executable=shutil.which("auglag"))


def hs71() -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    model.cost = pyo.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    model.volume = pyo.Constraint(expr=pyo.prod(x.values()) >= 25)
    model.sphere = pyo.Constraint(expr=sum(v**2 for v in x.values()) == 40)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    return model


class WithPyomo(unittest.TestCase):
    def assert_solves(self, model: pyo.ConcreteModel, **keywords: Any) -> None:
        self.assertEqual(solve(model, **keywords).termination_condition, TerminationCondition.optimal)

    def assert_near(self, actual: Any, expected: float) -> None:
        self.assertAlmostEqual(pyo.value(actual), expected, delta=1e-6 * max(1, abs(expected)))

    def test_pyomo_finds_the_command_and_its_version(self) -> None:
        solver = pyo.SolverFactory("asl", solver="auglag")
        self.assertTrue(solver.available())
        self.assertGreaterEqual(solver.version(), (0, 1))

    def test_values_and_duals_cold_and_warm(self) -> None:
        model = hs71()
        for _ in range(2):  # The second solve exports the duals of the first.
            self.assert_solves(model, options={"tol": 1e-9, "max_wall_time": 60, "print_level": 0})
            self.assert_near(model.cost, 17.0140173)
            self.assert_near(model.dual[model.volume], 0.55229366)
            self.assert_near(model.dual[model.sphere], -0.16146857)

    def test_duals_of_a_maximum(self) -> None:
        # The largest area within a perimeter p is p² / 16, whose slope is p / 8.
        model = pyo.ConcreteModel()
        model.side = pyo.Var([0, 1], within=pyo.NonNegativeReals, initialize=1)
        model.area = pyo.Objective(expr=model.side[0] * model.side[1], sense=pyo.maximize)
        model.fence = pyo.Constraint(expr=(4, 2 * model.side[0] + 2 * model.side[1], 12))
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        self.assert_solves(model)
        self.assert_near(model.area, 9)
        self.assert_near(model.dual[model.fence], 1.5)

    def test_named_expressions_branches_and_suffixes(self) -> None:
        model = pyo.ConcreteModel()
        model.x = pyo.Var(initialize=-2)
        model.y = pyo.Var(initialize=3)
        model.gap = pyo.Expression(expr=model.y - 2 * model.x + pyo.sin(model.x))
        kink = pyo.Expr_if(IF=model.x >= 1, THEN=pyo.log(model.x), ELSE=model.x - 1)
        model.cost = pyo.Objective(expr=(kink - 1) ** 2 + model.gap**2 + model.gap**4)
        model.floor = pyo.Constraint(expr=abs(model.gap + 9) >= 1)
        model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        model.scaling_factor[model.floor] = 1
        self.assert_solves(model, symbolic_solver_labels=True)
        self.assert_near(model.x, math.e)
        self.assert_near(model.y, 2 * math.e - math.sin(math.e))

    def test_a_function_of_a_long_sum(self) -> None:
        size = 5000
        model = pyo.ConcreteModel()
        model.x = pyo.Var(range(size), initialize=lambda _, i: i / size)
        model.cost = pyo.Objective(expr=pyo.log(sum(pyo.exp(x) for x in model.x.values())))
        model.mean = pyo.Constraint(expr=sum(model.x.values()) == size)
        self.assert_solves(model)
        self.assert_near(model.cost, 1 + math.log(size))

    def test_an_infeasible_model_is_explained_in_its_own_names(self) -> None:
        model = hs71()
        model.x.setub(2)
        solver = solve(model, load_solutions=False, symbolic_solver_labels=True)
        self.assertEqual(solver.termination_condition, TerminationCondition.infeasible)
        self.assertRegex(solver.message, "volume|sphere")

    def test_an_iteration_limit(self) -> None:
        solver = solve(hs71(), options={"max_iter": 1}, load_solutions=False)
        self.assertEqual(solver.termination_condition, TerminationCondition.maxIterations)

    def test_integers_in_each_of_the_files_groups(self) -> None:
        model = pyo.ConcreteModel()
        groups = ["both", "row", "objective", "linear"]
        model.n = n = pyo.Var(groups, domain=pyo.Integers, bounds=(0, 9))
        model.x = x = pyo.Var(groups, bounds=(0, 9))
        model.on = pyo.Var(domain=pyo.Binary)
        gain = sum(v["row"] + v["linear"] - (v["both"] - 1.4) ** 2 - (v["objective"] - 2.6) ** 2 for v in (n, x))
        model.gain = pyo.Objective(expr=gain + model.on, sense=pyo.maximize)
        model.rows = pyo.ConstraintList()
        for v in (n, x):
            model.rows.add(v["both"] ** 2 <= 50)
            model.rows.add(v["row"] ** 2 <= 4.5**2)
            model.rows.add(v["linear"] <= 5.5)
        model.rows.add(model.on <= 0.5)
        self.assert_solves(model)
        self.assertEqual([n[group].value for group in groups] + [model.on.value], [1, 4, 3, 5, 0])
        for group, expected in zip(groups, [1.4, 4.5, 2.6, 5.5]):
            self.assert_near(x[group], expected)

    def test_refusals_reach_the_user(self) -> None:
        ordered = hs71()
        ordered.one = pyo.SOSConstraint(var=ordered.x, sos=1)
        for model, options, cause in [(ordered, {}, "ordered sets"), (hs71(), {"mu_int": 1}, "did you mean `mu_init`")]:
            with LoggingIntercept(level=logging.ERROR) as log, self.assertRaises(ApplicationError):
                solve(model, options)
            self.assertIn(cause, log.getvalue())

    def test_a_script_for_ipopt_gets_bound_duals_and_starts_warm_from_them(self) -> None:
        model = hs71()
        for name, direction in [("out", pyo.Suffix.IMPORT), ("in", pyo.Suffix.EXPORT)]:
            for side in "LU":
                model.add_component(f"ipopt_z{side}_{name}", pyo.Suffix(direction=direction))
        solver = as_ipopt()
        solver.options.update(dict(linear_solver="ma27", nlp_scaling_method="gradient-based", max_cpu_time=60))
        pyo.assert_optimal_termination(solver.solve(model))
        self.assert_near(model.ipopt_zL_out[model.x[0]], 1.08787121)
        self.assert_near(model.ipopt_zU_out[model.x[0]], 0)

        model.ipopt_zL_in.update(model.ipopt_zL_out)
        model.ipopt_zU_in.update(model.ipopt_zU_out)
        solver.options.update(dict(warm_start_init_point="yes", warm_start_bound_push=1e-6, mu_init=1e-6))
        solver.options["max_iter"] = 2
        pyo.assert_optimal_termination(solver.solve(model))
        self.assert_near(model.cost, 17.0140173)

    def test_pyomos_option_file_is_read(self) -> None:
        results = as_ipopt().solve(hs71(), options={"OF_max_iter": 1, "OF_mu_init": 0.1}, load_solutions=False)
        self.assertEqual(results.solver.termination_condition, TerminationCondition.maxIterations)

    def test_an_acceptable_point_is_optimal_to_a_script_for_ipopt_only(self) -> None:
        model = pyo.ConcreteModel()
        model.x, model.y = pyo.Var(initialize=1), pyo.Var(bounds=(1, 1))
        model.cost = pyo.Objective(expr=model.x)
        model.root = pyo.Constraint(expr=1e13 * (model.x**2 - 2 * model.y**2) == 0)  # No float meets it.
        self.assertTrue(pyo.check_optimal_termination(as_ipopt().solve(model.clone())))
        with LoggingIntercept():
            self.assertEqual(solve(model).id, 100)

    def test_the_newer_interface_to_ipopt(self) -> None:
        model = hs71()
        with LoggingIntercept():  # It warns that the version is not one of Ipopt.
            results = SolverFactory("ipopt").solve(model, executable=shutil.which("auglag"))
        self.assert_near(results.incumbent_objective, 17.0140173)
        self.assert_near(results.solution_loader.get_duals()[model.volume], 0.55229366)

    @unittest.skipUnless(appsi.cmodel.cmodel_available, "this Pyomo lacks its compiled extensions")
    def test_the_appsi_interface(self) -> None:
        solver = appsi.solvers.Ipopt()
        solver.config.executable = Executable("auglag")
        model = hs71()
        self.assert_near(solver.solve(model).best_feasible_objective, 17.0140173)
        self.assert_near(solver.get_reduced_costs()[model.x[0]], 1.08787121)
        model.x.setub(None)  # One of the suffixes is now empty.
        self.assert_near(solver.solve(model).best_feasible_objective, 17.0140173)
        model.x.setub(2)
        solver.config.load_solution = False
        self.assertEqual(solver.solve(model).termination_condition, appsi.base.TerminationCondition.infeasible)

    def test_a_bilevel_problem_by_complementarity(self) -> None:
        # Bard's first example, whose optimum is 17 at (1, 0).
        model = pyo.ConcreteModel()
        model.x = x = pyo.Var(within=pyo.NonNegativeReals)
        model.y = y = pyo.Var(within=pyo.NonNegativeReals)
        model.price = price = pyo.Var(range(3))
        model.cost = pyo.Objective(expr=(x - 5) ** 2 + (2 * y + 1) ** 2)
        model.follower = pyo.Constraint(expr=2 * (y - 1) - 1.5 * x + price[0] - 0.5 * price[1] + price[2] == 0)
        room = [3 * x - y - 3, -x + 0.5 * y + 4, -x - y + 7]
        model.pairs = Complementarity(range(3), rule=lambda _, k: complements(room[k] >= 0, price[k] >= 0))
        pyo.TransformationFactory("mpec.nl").apply_to(model)
        pyo.assert_optimal_termination(as_ipopt().solve(model, symbolic_solver_labels=True))
        self.assert_near(model.cost, 17)
        self.assert_near(x, 1)


if __name__ == "__main__":
    unittest.main()
