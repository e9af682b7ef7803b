"""Linearisation by point maps. Maps are checked by Sage's own differentiation, at a point."""

import os
import random
import tomllib
from pathlib import Path

import pytest
from sage.all import QQ, SR, dumps, loads, matrix, prod, vector

from sage_symmetry import DifferentialSystem
from sage_symmetry.errors import UndecidedError, UnsupportedError

SCALE = int(os.environ.get("PROPERTY_SCALE", "1"))
TABLE = tomllib.loads((Path(__file__).parents[1] / "benchmarks" / "linearisation.toml").read_text())["linearisation"]


def on_graph(equation, graph, differentiate):
    """Put formulas for the unknowns into an equation whose derivatives are symbols such as ``u_xt``."""
    values = {}
    for jet in equation.variables():
        name, _, steps = str(jet).partition("_")
        if name in graph:
            values[jet] = graph[name]
            for step in steps:
                values[jet] = differentiate(values[jet], step)
    return equation.subs(values)


def carries_solutions(system, formulas, target, seed=0):
    """Whether a random jet that satisfies the system at one point goes to one that satisfies the target."""
    source, old = random.Random(seed), system.independent_variables()
    equations = [SR(str(p)) for p in system.equations()]
    point = {x: QQ(source.randint(20, 90)) / 37 for x in (*old, *system.parameters())}

    def monomial(steps):
        return prod(SR(step) - point[SR(step)] for step in steps)

    def number():
        return QQ(source.randint(10, 90)) / 41

    graph = {
        str(u): number() + sum(number() * monomial([x]) * (1 + monomial([x])) for x in old)
        for u in system.dependent_variables()
    }
    # One highest derivative for each equation is left free, to satisfy it.
    jets = {str(jet) for e in equations for jet in e.variables() if "_" in str(jet)}
    leaders = sorted(jets, key=lambda jet: (len(jet), jet[::-1]))[-len(equations) :]
    free = [SR.var(f"free{index}") for index in range(len(leaders))]
    for weight, jet in zip(free, leaders):
        graph[jet[0]] += weight * monomial(jet[2:])
    residuals = vector(on_graph(e, graph, lambda f, x: f.diff(SR(x))).subs(point) for e in equations)
    zero = dict.fromkeys(free, 0)
    slopes = matrix([[r.diff(weight).subs(zero).n(200) for weight in free] for r in residuals])
    point |= zip(free, slopes.solve_right(-residuals.subs(zero).n(200)))
    assert residuals.subs(point).n(200).norm() < 1e-40
    new = {str(name): SR(formula).subs({SR(u): f for u, f in graph.items()}) for name, formula in formulas.items()}
    names = list(map(str, target.independent_variables()))
    inverse = matrix([[new[X].diff(x) for X in names] for x in old]).adjugate()
    volume = matrix([[new[X].diff(x) for X in names] for x in old]).det()

    def differentiate(f, X):
        return sum(inverse[names.index(X), i] * f.diff(x) for i, x in enumerate(old)) / volume

    return all(abs(on_graph(SR(str(p)), new, differentiate).subs(point).n(200)) < 1e-30 for p in target.equations())


def is_linear(system):
    unknowns = list(map(str, system.dependent_variables()))
    for equation in (SR(str(p)) for p in system.equations()):
        jets = [x for x in equation.variables() if str(x).partition("_")[0] in unknowns]
        if any(equation.diff(a).has(b) for a in jets for b in jets):
            return False
    return True


def assert_linearises(system):
    found = system.linearization()
    assert is_linear(found.system()) and carries_solutions(system, found.formulas(), found.system())
    return found


def test_the_check_rejects_a_wrong_map():
    system, heat = DifferentialSystem("u_t = u_xx + u_x^2"), DifferentialSystem("U_T = U_XX", "X, T")
    assert not carries_solutions(system, {"X": "x", "T": "t", "U": "exp(2*u)"}, heat) and not is_linear(system)


@pytest.mark.parametrize("row", TABLE, ids=lambda row: row["id"])
def test_table(row):
    system = DifferentialSystem(row["equations"], row["independent"], row["dependent"])
    if not row["linearisable"]:
        assert system.linearization() is None
        return
    assert_linearises(system)
    target = DifferentialSystem(row["target"], row["target_independent"], row["target_dependent"])
    changed = system.change_variables(row["map"], independent=row["target_independent"])
    for p, q in zip(changed.equations(), target.equations(), strict=True):
        assert (SR(str(p)) / SR(str(q))).is_numeric() or (SR(str(p)) + SR(str(q))).is_trivial_zero()


@pytest.mark.parametrize(
    "equations, formulas",
    [
        (["h_t + (h*u)_x = 0", "u_t + u*u_x + h_x = 0"], "{H: h, U: u, X: x, T: t}"),
        (["v_x = u", "v_t = u_x - u^2/2"], "{X: x, T: t, U: u*exp(-v/2), V: exp(-v/2)}"),
        ("u_t = u_xx + x", "{X: x, T: t, U: u}"),
        ("y' + x*y = y^3", "{X: x, Y: 1/y^2}"),
        ("u_t + u*u_x = 0", "{X: t*u - x, T: t, U: u}"),
        ("y'' + 3*y*y' + y^3 + y = 0", None),
        ("y' = (x + y)/(x - y)", None),
    ],
)
def test_classical_maps(equations, formulas):
    found = DifferentialSystem(equations).linearization()
    assert formulas is None or str(found.formulas()) == formulas
    assert is_linear(found.system()) and str(loads(dumps(found))) == str(found)
    if isinstance(equations, str):
        assert carries_solutions(DifferentialSystem(equations), found.formulas(), found.system())


@pytest.mark.parametrize(
    "equations",
    [
        "2*y'*y''' = 3*y''^2",
        "y''^2 = (1 + y'^2)^3",
        "u_t = u_x^2",
        "u_xt = u*u_x",
        ["u_t + u_x = u*v", "v_t - v_x = -u*v"],
        "(u_t + u*u_x + u_xxx)_x + u_yy = 0",
    ],
)
def test_large_algebras_prove_nothing(equations):
    assert DifferentialSystem(equations).linearization() is None


def test_a_generic_answer_says_so():
    with pytest.warns(UserWarning, match="generic a, b"):
        assert DifferentialSystem("y'' + a*y*y' + b*y^3 = 0").linearization() is None
    assert_linearises(DifferentialSystem("y'' + a*y*y' + a^2*y^3/9 = 0"))


def test_open_questions_are_errors():
    with pytest.raises(UnsupportedError, match="to construct the map is to solve it"):
        DifferentialSystem("y' = f(x, y)").linearization()
    with pytest.raises(UnsupportedError, match="branches"):
        DifferentialSystem("y''^2 = x").linearization()
    waves = DifferentialSystem(["U_T = V_X", "V_T = U_X"], "X, T")
    with pytest.raises(UndecidedError):
        waves.change_variables({"X": "x + u", "T": "t", "U": "exp(u)", "V": "v + u^2"}, "x, t", "u, v").linearization()


ODES = ["Y_XX = 0", "Y_XX + Y = 0", "Y_XX = X*Y", "Y_XXX = 0", "Y_XXX = X*Y + Y_X", "Y_XXX + Y_X = X"]
PDES = ["U_T = U_XX", "U_TT = U_XX", "U_XT = U", "U_T = U_XX + X*U", "U_XX + U_TT = 0"]


@pytest.mark.parametrize("seed", range(14 * SCALE))
def test_disguised_linear_equations(seed):
    source = random.Random(seed)
    is_ode = seed % 2 == 0
    new, old = ("XY", "xy") if is_ode else ("XTU", "xtu")
    images = [SR(name) for name in source.sample(old, len(old))]
    # Each step changes one coordinate by another, so it can be undone.
    for _ in range(2):
        i, j = source.sample(range(len(old)), 2)
        a, b, c = images[i], images[j], source.choice([1, 2, -1])
        images[i] = source.choice([a + c * b, a + c * b**2, a * b, a / b, a.exp() + c * b])
    linear = DifferentialSystem(source.choice(ODES if is_ode else PDES), list(new[:-1]), new[-1])
    disguised = linear.change_variables(dict(zip(new, images)), list(old[:-1]), old[-1])
    assert carries_solutions(disguised, dict(zip(new, images)), linear, seed)
    assert_linearises(disguised)


def test_fibres_whose_equation_can_be_solved_for_one_variable_only():
    heat = DifferentialSystem("U_T = U_XX", "X, T")
    assert_linearises(heat.change_variables({"X": "t", "T": "2*u*x + exp(x)", "U": "u*x"}, "x, t", "u"))


def test_a_disguised_system():
    linear = DifferentialSystem(["P_TT = -P", "Q_TT = -Q"])
    assert_linearises(linear.change_variables({"T": "t + p", "P": "p", "Q": "q + t^2"}, "t", "p, q"))
