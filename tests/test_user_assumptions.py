"""What the user has told Sage about a symbol changes no result."""

import pytest
from sage.all import SR, assume, assumptions, forget, latex, loads

from sage_symmetry import DifferentialSystem

EQUATION = "u_t = u_xx + sin(pi*k)*u^2 + cos(pi*k)*u^3"


def shown():
    system = DifferentialSystem(EQUATION)
    algebra = system.symmetries()
    field = system.vector_field({"x": "sqrt(p^2)", "u": "abs(p) + sin(pi*k)*u"})
    ideal = system.determining_equations()
    results = [
        algebra,
        algebra.assumptions(),
        loads(algebra.dumps()).assumptions(),
        field.coefficients(),
        field["x"],
        field["u"],
        field.characteristic(),
        system.equations(),
        ideal.gens(),
        system.reduce({"x": "sin(pi*k)", "t": 1}).similarity_variables()["z"],
        DifferentialSystem("y'' = sin(pi*k)*y").symmetries().generators()[-1]["x"],
    ]
    return [(str(result), str(latex(result))) for result in results]


@pytest.fixture
def clean_assumptions():
    yield
    forget()


def test_results_ignore_the_domains_of_symbols(clean_assumptions):
    before = shown()
    k, p = SR.var("k", domain="integer"), SR.var("p")
    assume(p > 0)
    assert shown() == before
    assert "sin(pi*k)" in map(str, DifferentialSystem(EQUATION).symmetries().assumptions())
    assert len(assumptions()) == 2 and k.is_integer()
