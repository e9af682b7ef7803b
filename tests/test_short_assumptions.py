"""Assumptions are short, and still vanish at every parameter at which the generic answer fails."""

import pytest
from sage.all import QQ, SR

from sage_symmetry import DifferentialSystem
from sage_symmetry.formulas.input.reading import read_formula
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Scope
from sage_symmetry.jets.assumptions import written_factors
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.space import Space


@pytest.mark.parametrize(
    "equation, excluded, allowed",
    [
        # A larger algebra at 0, -3 and -6; at the others a series has a pole.
        ("y''' = x^n*y", [{"n": n} for n in (0, -3, -6, -1, -2, -4, -5, "-5/2")], [{"n": 1}, {"n": 2}]),
        ("y'' = x^n*y", [{"n": -2}], [{"n": 1}]),
        ("y'' + a*x*y = 0", [{"a": 0}], [{"a": 2}]),
        ("y''' + a*y' + b*y = 0", [{"a": -3, "b": 2}, {"a": 1, "b": 0}, {"a": 0, "b": 1}], [{"a": 1, "b": 1}]),
    ],
)
def test_special_functions_need_only_conditions_on_parameters(equation, excluded, allowed):
    assumptions = DifferentialSystem(equation).symmetries().assumptions()
    assert len(str(assumptions)) < 120 and not any(a.has(SR("x")) for a in assumptions)

    def is_excluded(member):
        values = {SR(name): QQ(value) for name, value in member.items()}
        return any(abs(a.subs(values).n()) < 1e-9 for a in assumptions)

    assert all(map(is_excluded, excluded)) and not any(map(is_excluded, allowed))


def test_a_long_expression_gives_way_to_a_coefficient():
    space = Space(["x"])
    value = evaluate(
        space, read_formula("(a - 1)*x^5*exp(x) + (a + b + c + 1)^2*(x + 2) + b*c*x^2*(a + b)", Scope(("x",)))
    )
    assert list(map(to_text, written_factors(space, [value.num]))) == ["a - 1"]
