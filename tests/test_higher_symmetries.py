"""Contact and higher symmetries, against reference problems and against the point symmetries."""

import os
import random

import pytest
from references import assert_same_span, dimension, table
from sage.all import Infinity, dumps, latex, loads

from sage_symmetry import DifferentialSystem
from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.runtime import stored

SCALE = int(os.environ.get("PROPERTY_SCALE", 1))


def system_of(problem):
    return DifferentialSystem(problem["equations"], problem["independent"], problem["dependent"])


def assert_basis(system, found, listed):
    names = list(map(str, system.dependent_variables()))
    rows = ([[member[name] for name in names] for member in members] for members in (found, listed))
    assert_same_span(*rows, system.parameters())


def assert_solved(problem, system, found):
    assert found.dimension() == dimension(problem["dimension"]) and found.is_complete()
    if found.dimension() is Infinity:
        assert found.families() and all(map(system.is_higher_symmetry, problem["characteristics"]))
    else:
        assert_basis(system, found, problem["characteristics"])


@pytest.mark.parametrize("problem", table("contact"))
def test_contact_symmetries(problem):
    system = system_of(problem)
    found = system.contact_symmetries()
    assert_solved(problem, system, found)
    assert "higher" not in found.kinds() and ("contact" in found.kinds()) == ("not_point" in problem)
    assert ("all contact symmetries are point" in repr(found)) == ("not_point" not in problem)
    if found.dimension() is not Infinity:
        assert found.kinds().count("point") == problem["point_dimension"]


@pytest.mark.parametrize("problem", table("generalised", slow=["classify-fifth-order"]))
def test_higher_symmetries(problem):
    system = system_of(problem)
    assert_solved(problem, system, system.higher_symmetries(depends_on=problem["depends_on"]))
    if "members" in problem:
        cases = system.classify(of="higher_symmetries", depends_on=problem["depends_on"])
        for values, size in problem["members"]:
            assert [case.dimension() for case in cases if case.matches(values)] == [size]
        for values, basis in problem.get("member_bases", ()):
            (case,) = (case for case in cases if case.matches(values))
            assert_basis(system, case.symmetries(values), basis)


@pytest.mark.parametrize(
    ("equations", "order", "kinds"),
    [
        ("u_t = u_xxx + u*u_x", 5, "pppph"),
        ("u_tt = u_xx + sin(u)", 3, "ppphh"),
        ("I*q_t + q_xx + abs(q)^2*q = 0", 3, "ppppph"),
        # The Legendre transform of the heat equation, whose contact symmetries hold u_t and so u_xx.
        ("u_t = -1/u_xx", 2, "ppppcc"),
    ],
)
def test_kinds(equations, order, kinds):
    system = DifferentialSystem(equations)
    found = system.higher_symmetries(order)
    assert "".join(kind[0] for kind in found.kinds()) == kinds
    assert all(map(system.is_higher_symmetry, found))


def test_absence_is_claimed_only_where_it_is_proven():
    assert "proven: no higher symmetry up to order 5" in repr(
        DifferentialSystem("u_t = u_xxx + u^3*u_x").higher_symmetries()
    )
    for equation, order in [("u_t = u_xxx + u*u_x", 5), ("y'' = 6*y^2 + x", 1), ("u_t^2 = u_xx^2 + 1", 2)]:
        assert "proven" not in repr(DifferentialSystem(equation).higher_symmetries(order))


@pytest.mark.parametrize(
    "equations", ["u_t = exp(u_xx)", "u_t = f(u_xx)", ["u_t = v_xx", "v_t = u*u_x"], "I*q_t + q_xx + abs(q)^2*q = 0"]
)
def test_contact_symmetries_that_are_all_point_symmetries(equations):
    system = DifferentialSystem(equations)
    found = system.contact_symmetries()
    assert found.kinds() == ("point",) * system.symmetries().dimension()
    assert all(map(system.is_higher_symmetry, found))


def test_an_ode_is_complete_only_with_its_first_integrals():
    system = DifferentialSystem("y'' + y = 0")
    found = system.contact_symmetries()
    assert found.is_complete() and [family.constraints() for family in found.families()] == [(), ()]
    assert all(system.is_higher_symmetry(family.generator()) for family in found.families())
    unsolved = DifferentialSystem("y'' = 6*y^2 + x").contact_symmetries()
    assert not unsolved.is_complete() and "not complete" in repr(unsolved)


def test_brackets_agree_with_those_of_vector_fields():
    system = DifferentialSystem("u_t + u*u_x = u_xx")
    found, fields = system.contact_symmetries(), system.symmetries().generators()
    for first in fields:
        for second in fields:
            assert not (found.bracket(first, second)["u"] - first.bracket(second).characteristic()["u"]).expand()


def test_the_flows_of_a_hierarchy_commute():
    found = DifferentialSystem("u_t = u_xxx + u*u_x").higher_symmetries(7)
    fifth, seventh = found[-2:]
    assert found.bracket(fifth, seventh)["u"] == 0 and found.bracket(found[3], fifth)["u"] != 0


def test_a_check_covers_all_signs():
    system = DifferentialSystem("u_t = u_xx + abs(u)*u_x")
    assert system.is_higher_symmetry("u_xx + abs(u)*u_x") and not system.is_higher_symmetry("u_xx + u*u_x")
    with pytest.raises(UnsupportedError, match="sign"):
        system.higher_symmetries(1).bracket("abs(u_x)", "u")


def test_classification_by_an_arbitrary_function():
    cases = DifferentialSystem("u_xt = f(u)").classify(of="higher_symmetries", depends_on="u_x, u_xx, u_xxx")
    sizes = {"u^3": 1, "sin(u)": 2, "sinh(2*u)": 2, "exp(u) + exp(-2*u)": 1, "u": 3, "exp(u)": Infinity}
    for formula, size in sizes.items():
        assert [case.dimension() for case in cases if case.matches({"f(u)": formula})] == [size]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"order": 16}, "past the limit of 15"),
        ({"order": -1}, "whole number"),
        ({"order": 1.5}, "whole number"),
        ({"depends_on": ["u", "k"]}, "lists k"),
        ({"depends_on": ["u*u_x"]}, "no derivative"),
        ({"depends_on": ["u_t", "u_xx"]}, "not all free"),
        ({"depends_on": ["u_x"], "order": 3}, "only one"),
    ],
)
def test_bad_arguments(arguments, message):
    system = DifferentialSystem("u_t = u_xx + k*u^2")
    with pytest.raises(InputError, match=message):
        system.higher_symmetries(**arguments)
    with pytest.raises(InputError, match=message):
        system.classify(of="higher_symmetries", **arguments)


def test_bad_questions():
    system = DifferentialSystem("u_t = u_xx + k*u^2")
    for call in (lambda: system.classify(of="laws"), lambda: system.classify(order=3)):
        with pytest.raises(InputError, match="conservation_laws"):
            call()
    with pytest.raises(InputError, match="no variable"):
        system.is_higher_symmetry({"v": "u_x"})


@pytest.mark.parametrize(
    "make",
    [
        lambda: DifferentialSystem("u_t = -1/u_xx").contact_symmetries(),
        lambda: DifferentialSystem("u_t = -1/u_xx").contact_symmetries().families()[0],
        lambda: DifferentialSystem("u_t = exp(u_xx)").contact_symmetries(),
        lambda: DifferentialSystem("I*q_t + q_xx + abs(q)^2*q = 0").contact_symmetries(),
        lambda: DifferentialSystem("I*q_t + q_xx + abs(q)^2*q = 0").higher_symmetries(1),
        lambda: DifferentialSystem("u_t = u_xx + u^n").classify(of="higher_symmetries", order=2),
        lambda: DifferentialSystem("u_t = u_xxx + u^n*u_x").classify(of="conservation_laws", order=0),
    ],
)
def test_saving(make, monkeypatch):
    result = make()
    saved = dumps(result)
    assert repr(loads(saved)) == repr(result)
    # Another release cannot use the state that this one has saved.
    monkeypatch.setattr(stored, "fingerprint", lambda: "another")
    assert latex(loads(saved)) == latex(result)


@pytest.mark.parametrize("seed", range(4 * SCALE))
def test_point_transformations_keep_the_dimensions(seed):
    chance = random.Random(seed)
    equation, order, size, higher = chance.choice(
        [
            ("{t} = {xxx} + {u}*{x}", 5, 5, 1),
            ("{t} = {xxx} + {u}^2*{x}", 5, 4, 1),
            ("{t} = {xxx} + {u}^3*{x}", 5, 3, 0),
            ("{t} = {xx} + {u}*{x}", 3, 9, 4),
        ]
    )
    a, b, c = (chance.randint(1, 3) for _ in range(3))
    # The old unknown is a function of the new one, and the old x is a*x + b*t.
    old = chance.choice([f"({c}*w + x)", f"(w + {c}*t)", f"exp({c}*w)", f"({c}/w)"])
    by_x = {"x" * count: f"(diff({old}, x, {count})/{a**count})" for count in (1, 2, 3)}
    text = equation.format(u=old, t=f"diff({old}, t) - {b}*{by_x['x']}", **by_x)
    found = DifferentialSystem(text, "x, t", "w").higher_symmetries(order)
    assert (found.dimension(), found.kinds().count("higher")) == (size, higher) and found.is_complete()
