"""Determining systems whose elimination swells: the shortcut by ranks, and factors hidden by sines and cosines."""

import re
from contextlib import suppress
from itertools import product
from random import Random

import pytest
from sage.all import SR, Infinity

from sage_symmetry import DifferentialSystem
from sage_symmetry.elimination.linear.modular_rank import ModularSpan, UnluckyPoint
from sage_symmetry.elimination.shortcuts import by_rank as rank_shortcut
from sage_symmetry.formulas.input.reading import read_formula, read_system
from sage_symmetry.formulas.tree import Scope
from sage_symmetry.kernel.circular import circular_factors, without_circular_content
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.polynomials import size
from sage_symmetry.kernel.space import Space

PAINLEVE_3 = "y'' = y'^2/y - y'/x + (a*y^2 + b)/x + c*y^3 + d/y"
PAINLEVE_5 = "y'' = (1/(2*y) + 1/(y - 1))*y'^2 - y'/x + (y - 1)^2/x^2*(a*y + b/y) + c*y/x + d*y*(y + 1)/(y - 1)"
PAINLEVE_6 = (
    "y'' = (1/y + 1/(y - 1) + 1/(y - x))*y'^2/2 - (1/x + 1/(x - 1) + 1/(y - x))*y'"
    " + y*(y - 1)*(y - x)/(x^2*(x - 1)^2)*(a + b*x/y^2 + c*(x - 1)/(y - 1)^2 + d*x*(x - 1)/(y - x)^2)"
)
PENDULUM = [
    "(a + b)*x'' + b*y''*cos(x - y) + b*y'^2*sin(x - y) + (a + b)*g*sin(x) = 0",
    "y'' + x''*cos(x - y) - x'^2*sin(x - y) + g*sin(y) = 0",
]
SMALL = [
    "y'' + a*y*y' + b*y^3 + c*y = 0",
    "y'' + a*y' + b*y + c*y^2 = 0",
    "y'' + a*y'/x + b*y^3 + c*x*y^2 = 0",
    "y'' = a*y'^2/(y + 1) + b*y'/x + c*y/x^2",
    "y'' + a*y' + b*sin(y) = c*y",
    "y'' = a*sqrt(y)*y' + b*y^2 + c",
    "y'' = a*exp(y) + b*y^c",
    "u_t = u_xx + (a*x^2 + b/x^2 + c*x^3)*u",
    "u_t = ((1 + a*u)*u_x)_x + b*u^2 + c*x*u_x",
    "u_tt = (x^2 + a*t^2 + b)*u_xx + c*u",
]


def member(equation, values):
    return re.sub(r"\b[a-d]\b", lambda match: f"({values[match[0]]})", equation)


def allows(algebra, values):
    numbers = {SR.symbol(name): value for name, value in values.items()}
    return not any(p.subs(numbers).expand().is_trivial_zero() for p in algebra.assumptions())


@pytest.mark.parametrize(
    ("equations", "generators"),
    [
        (PAINLEVE_5, []),
        (PAINLEVE_6, []),
        (PENDULUM, ["d/dt"]),
        ("(a + b*cos(y))*y'' + c*sin(y)*y'^2 + d*sin(y) + k*y' = 0", ["d/dx"]),
        ("y'' = (x*y'^3 + a*y*y'^2 + b*x*y' + c*y)/(x^2 + d*x*y + y^2)", ["x*d/dx + y*d/dy"]),
        ("u_t = (a + b*u + c*u^2)*u_xx + (d*x + k)*u_x^2 + u*(1 - u)*(x^2 + m)", ["d/dt"]),
    ],
)
def test_generic_members_have_only_the_obvious_symmetries(equations, generators):
    algebra = DifferentialSystem(equations).symmetries()
    assert algebra.is_complete() and list(map(str, algebra.generators())) == generators


@pytest.mark.parametrize(
    ("equation", "values", "dimension"),
    [
        (PAINLEVE_3, (0, 1, 0, 1), 1),
        (PAINLEVE_3, (0, 0, 0, 0), 8),
        (PAINLEVE_5, (1, 2, 0, 0), 1),
        (PAINLEVE_6, (0, 0, 0, "1/2"), 8),
    ],
)
def test_the_assumptions_exclude_the_symmetric_painleve_equations(equation, values, dimension):
    values = dict(zip("abcd", map(SR, values)))
    assert DifferentialSystem(member(equation, values)).symmetries().dimension() == dimension
    assert not allows(DifferentialSystem(equation).symmetries(), values)


def test_a_condition_that_was_not_computed_is_named():
    algebra = DifferentialSystem("u_t = a(x, t)*u_xx + b(x, t)*u_x + c(x, t)*u").symmetries()
    assert algebra.dimension() is Infinity and list(map(str, algebra.generators())) == ["u*d/du"]
    assert "generic(a(x, t), b(x, t), c(x, t)) != 0" in str(algebra) and "too long to compute" in str(algebra)


@pytest.mark.parametrize("equation", SMALL)
def test_ranks_agree_with_elimination_wherever_their_assumptions_hold(equation, monkeypatch):
    def leaders(text):
        return {
            name: sorted(own)
            for name, own in DifferentialSystem(text).symmetries()._solved.system.leading_orders().items()
        }

    def noting(*arguments, by_rank=rank_shortcut.completed_by_rank):
        results.append(by_rank(*arguments))
        return results[-1]

    expected, results = leaders(equation), []
    with monkeypatch.context() as patch:
        patch.setattr(rank_shortcut, "_STEP_WORK", 0)
        patch.setattr(rank_shortcut, "completed_by_rank", noting)
        assert leaders(equation) == expected and any(results)
        algebra = DifferentialSystem(equation).symmetries()
    assert not algebra._solved.system.unstated
    grid = [dict(zip("abc", values)) for values in product((-1, 0, 1, 2), repeat=3)]
    allowed = [values for values in grid if allows(algebra, values)]
    assert allowed and all(leaders(member(equation, values)) == expected for values in allowed)


@pytest.mark.parametrize("equation", SMALL[:3])
def test_a_classification_by_ranks_has_the_same_dimensions(equation, monkeypatch):
    expected = sorted(case.dimension() for case in DifferentialSystem(equation).classify())
    monkeypatch.setattr(rank_shortcut, "_STEP_WORK", 0)
    assert {case.dimension() for case in DifferentialSystem(equation).classify()} == set(expected)


def values_of(*texts):
    space = Space(("x", "y"))
    trees = [read_system(f"u_x + {text} = u_x", independent="x, y", dependent="u").equations[0] for text in texts]
    space.unknowns["u"] = ("x", "y")
    return space, [evaluate(space, tree).num for tree in trees]


@pytest.mark.parametrize(
    ("coarse", "fine", "same"),
    [
        ("exp(x)", "exp(x/2)", "exp(x/2)^2"),
        ("sqrt(x)", "x^(1/4)", "(x^(1/4))^2"),
        ("sin(x)", "cos(x/2)", "2*sin(x/2)*cos(x/2)"),
    ],
)
def test_a_point_obeys_the_relations_of_refined_functions(coarse, fine, same):
    space = Space(("x",))

    def read(text):
        return evaluate(space, read_formula(text, Scope(("x",)))).num

    old, early = read(coarse), ModularSpan.somewhere(space)
    new, one = read(fine), space.ring.one()
    span = ModularSpan.somewhere(space)
    assert span.add({0: one, 1: old}) and not span.add({0: one, 1: read(same)}) and span.add({0: one, 1: new})
    # A point from before the refinement is refused, unless it happens to extend.
    with suppress(UnluckyPoint):
        assert early.add({0: one, 1: old}) and not early.add({0: one, 1: read(same)})


def test_hidden_common_factors_are_cancelled():
    random = Random(3)
    parts = [
        "a + b*cos(x)",
        "sin(x) + a*cos(x)",
        "a + sin(x - y)^2",
        "x + sin(y)",
        "2*cos(y) + cos(x) + b",
        "1 + cos(x)",
    ]
    for _ in range(15):
        common, first, second = random.sample(parts, 3)
        space, (p, q, a, b) = values_of(f"({common})^2*({first})", f"({common})^2*({second})", first, second)
        top, bottom = without_circular_content(space, [p, q])
        assert top and space.vanishes(top * b - bottom * a)
        assert (size(top), size(bottom)) == (size(a), size(b))


def test_a_power_of_a_sum_with_a_cosine_is_seen():
    space, (power, base) = values_of("(a + b*cos(x))^5", "a + b*cos(x)")
    assert circular_factors(space, power) == [base / base.lc()]


def test_only_few_exponents_of_a_sum_are_special():
    flux = "(u_x^2 + u_y^2)^(p/2 - 1)"
    system = DifferentialSystem(f"u_t = ({flux}*u_x)_x + ({flux}*u_y)_y")
    assert str(system.symmetries().assumptions()) == "(p, p - 1, p - 2)"
    generic = system.symmetries().dimension()
    for p in (-4, -2, 3, 4, 6):
        text = f"u_t = ({flux}*u_x)_x + ({flux}*u_y)_y".replace("p", f"({p})")
        assert DifferentialSystem(text).symmetries().dimension() == generic
