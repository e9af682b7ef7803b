"""Reductions by symmetries and by a given ansatz, and the action of the group."""

import pickle
import tomllib
from pathlib import Path

import pytest
from sage.all import SR, Integer, cos, exp, sin, var
from sampling import is_small

from sage_symmetry import DifferentialSystem
from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.formulas.operations import with_values
from sage_symmetry.formulas.sage_bridge import to_symbolic
from sage_symmetry.kernel.symbolic import is_zero
from sage_symmetry.symmetry.reduction.reduction import reduction_of

DATA = Path(__file__).parent / "data" / "published"
RESULTS = [entry for path in sorted(DATA.glob("*.toml")) for entry in tomllib.loads(path.read_text())["result"]]
REDUCTIONS = [entry for entry in RESULTS if entry["kind"] == "reduction"]
x, y, t, u, z, w, a = var("x y t u z w a")


def system_of(entry):
    return DifferentialSystem(entry["equations"], entry["independent"], entry["dependent"])


def are_proportional(first, second, unknowns):
    """Whether two equations differ by a factor free of the derivatives."""
    ratio = SR(first) / SR(second)
    jets = [name for name in ratio.variables() if str(name).split("_")[0] in unknowns and "_" in str(name)]
    return all(is_zero(ratio.diff(jet)) for jet in jets)


def symbolic(system):
    return [to_symbolic(tree) for tree in system._reading.equations]


@pytest.mark.parametrize("entry", REDUCTIONS, ids=lambda entry: entry["id"])
def test_a_published_ansatz_gives_the_published_equations(entry):
    reduced = system_of(entry).reduce_by_ansatz(entry["ansatz"], entry["similarity"]).system()
    unknowns = [str(name) for name in reduced.dependent_variables()]
    published = DifferentialSystem(entry["reduced"], list(entry["similarity"]), unknowns)
    ours, theirs = symbolic(reduced), symbolic(published)
    assert len(ours) == len(theirs)
    assert all(are_proportional(first, second, unknowns) for first, second in zip(ours, theirs))


@pytest.mark.parametrize("entry", [e for e in REDUCTIONS if "generator" in e], ids=lambda entry: entry["id"])
def test_a_published_reduction_is_derived_up_to_a_change_of_variables(entry):
    """Both sets of variables are invariants of the same field, so each is a function of the other."""
    system = system_of(entry)
    field, ours = system.vector_field(entry["generator"]), system.reduce(entry["generator"])
    theirs = system.reduce_by_ansatz(entry["ansatz"], entry["similarity"])
    for invariant in [*ours.invariants().values(), *theirs.similarity_variables().values()]:
        assert is_zero(field(invariant))
    chart = reduction_of(theirs).chart
    for tree in reduction_of(ours).chart.invariants.values():
        on_theirs = to_symbolic(with_values(tree, chart.old))
        assert all(is_small(on_theirs.diff(SR.symbol(name))) for name in chart.along)
    assert ours.system()._model.order() == theirs.system()._model.order()
    assert len(ours.equations()) == len(theirs.equations())
    old = {*system.independent_variables(), *system.dependent_variables()}
    assert old.isdisjoint(name for equation in symbolic(ours.system()) for name in equation.variables())


def test_a_rotation_of_a_vector_field_gives_a_linear_ansatz():
    euler = DifferentialSystem(["u_t + u*u_x + v*u_y + p_x", "v_t + u*v_x + v*v_y + p_y", "u_x + v_y"])
    reduction = euler.reduce({"x": "-y", "y": "x", "u": "-v", "v": "u"})
    assert "sqrt" not in str(reduction.ansatz())
    assert len(reduction.system().independent_variables()) == 2
    assert euler.is_solution(reduction.lift({"P": "z1/2", "U": "z1", "V": 0}))


def test_a_field_that_is_not_projectable():
    flux = DifferentialSystem("u_t*(1 + u_x^2) = u_xx")
    reduction = flux.reduce({"x": "-u", "u": "x"})
    upper, lower = (reduction.lift("C - 2*z", branch) for branch in (0, 1))
    assert flux.is_solution(upper) and is_zero(upper["u"] + lower["u"])


def test_an_implicit_ansatz():
    reduction = DifferentialSystem("u_t + u*u_x = 0").reduce({"x": "u", "t": 1})
    assert reduction.equations() == ()
    assert reduction.similarity_variables()["z"].has(u)
    assert DifferentialSystem("u_t + u*u_x = 0").is_solution(reduction.lift("z"))
    with pytest.raises(UnsupportedError, match="no equation"):
        reduction.system()


def test_a_spiral_is_inverted_through_its_flow():
    laplace = DifferentialSystem("u_xx + u_yy = 0")
    assert laplace.is_solution(laplace.reduce({"x": "a*x - y", "y": "x + a*y"}).lift("log(z)"))


def test_a_reduced_system_is_reduced_again():
    first = DifferentialSystem("u_t = u_xx + u_yy").reduce({"x": "-y", "y": "x"})
    second = first.system().reduce({"z1": "z1", "z2": "z2", "w": "-w"})
    name = second.system().dependent_variables()[0]
    (variable,) = second.system().independent_variables()
    assert str(name) != "w" and is_zero(second.similarity_variables()[variable] - var("z1") / var("z2"))
    assert is_zero(first.lift(second.lift(exp(-variable / 4)))["u"] - exp(-(x**2 + y**2) / (4 * t)) / t)


def test_new_names_avoid_those_in_use():
    reduction = DifferentialSystem("w_t = w_zz + y*w").reduce({"z": "s", "t": 1})
    new = {*reduction.system().independent_variables(), *reduction.system().dependent_variables()}
    assert {str(name) for name in new}.isdisjoint({"w", "z", "y", "s", "t"})


@pytest.mark.parametrize(
    ("equation", "field", "order", "solution"),
    [
        ("y'' + y = 0", {"y": "y"}, 1, "-tan(z)"),
        ("y*y'' = y'^2", {"x": 1}, 1, "z"),
        ("y' = y^2 - 2/x^2", {"x": "x", "y": "-y"}, 1, "log((z - 1)/(z + 2))/3"),
        ("y''' + y*y'' = 0", {"x": "x", "y": "-y"}, 2, "2*z"),
    ],
)
def test_the_order_of_an_ode_is_lowered(equation, field, order, solution):
    system = DifferentialSystem(equation)
    reduction = system.reduce(field)
    assert reduction.system()._model.order() == order
    assert system.is_solution(reduction.lift(solution))


@pytest.mark.parametrize(
    ("equation", "field", "message"),
    [
        ("u_t = u_xx + u^2", {"x": "x", "t": 1}, "no symmetry"),
        ("u_t = u_xx", {"u": 1}, "no invariant solutions"),
        ("u_xt = 1", {"x": 1}, "no invariant solutions"),
        ("u_t = u_xx", {}, "zero"),
        ("y'' = y^2 + x", {"x": 1}, "no classical symmetry"),
    ],
)
def test_unusable_fields_are_refused(equation, field, message):
    with pytest.raises(InputError, match=message):
        DifferentialSystem(equation).reduce(field)


@pytest.mark.parametrize(
    ("ansatz", "similarity", "message"),
    [
        ("w(z)", {"z": "x^2 + t"}, "no reduction"),
        ("x*t", {"z": "x"}, "no new function"),
        ("w(t)", {"t": "x"}, "in use"),
        ("u*w(z)", {"z": "x"}, "dependent variable"),
        ("w(z) + t*x^2", {"z": "t"}, "no solution"),
    ],
)
def test_a_wrong_ansatz_is_refused(ansatz, similarity, message):
    with pytest.raises(InputError, match=message):
        DifferentialSystem("u_t = u_xx").reduce_by_ansatz(ansatz, similarity)


def test_flows_and_their_action_on_solutions():
    heat = DifferentialSystem("u_t = u_xx")
    projective = heat.vector_field({"x": "4*t*x", "t": "4*t^2", "u": "-(x^2 + 2*t)*u"})
    assert all(is_zero(projective(invariant)) for invariant in projective.invariants())
    assert is_zero(projective.flow("a")["t"] - t / (1 - 4 * a * t))
    image = projective.transform(1, "a")
    assert heat.is_solution(image) and image.constants() == (a,)
    assert is_zero(image["u"] - exp(-a * x**2 / (1 + 4 * a * t)) / (1 + 4 * a * t).sqrt())
    with pytest.raises(InputError, match="variable x"):
        projective.flow("x")


def test_a_rotation_turns_a_graph():
    rotation = DifferentialSystem("y'' = 0").vector_field({"x": "-y", "y": "x"})
    assert is_zero(rotation.transform("0", "a")["y"] - x * sin(a) / cos(a))


def test_multiples_and_pickles():
    system = DifferentialSystem("u_t = u_xx")
    field = system.vector_field({"x": "x", "t": "2*t"})
    assert 2 * field == Integer(2) * field == field + field
    assert is_zero((SR(a) * field)["t"] - 2 * a * t)
    assert pickle.loads(pickle.dumps(field)) == field
    reduction = system.reduce(field)
    assert repr(pickle.loads(pickle.dumps(reduction))) == repr(reduction)
    assert "w" in reduction._latex_()
