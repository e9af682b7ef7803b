"""Every public method takes ``timeout`` and ``verbose``, unless it is listed here as quick."""

import inspect

import pytest
from sage.all import QQ

from sage_symmetry import ComputationTimeout, DifferentialPolynomialRing, batch
from sage_symmetry.runtime.driver import Partial
from sage_symmetry.storage.kinds import KINDS, class_of

# These read, convert or print what is computed already, or do arithmetic on their arguments.
QUICK = {
    "SystemBase": "independent_variables dependent_variables parameters equations real_form",
    "PointMethods": "vector_field",
    "DifferentialPolynomialRing": "some_elements gens gen ngens variable_names derivations parameters characteristic "
    "is_field is_integral_domain change_ranking ideal",
    "DifferentialPolynomial": "is_unit derivative diff order leader degree initial separant subs substitute "
    "to_symbolic",
    "DifferentialIdeal": "ring gens gen ngens nonzero change_ranking",
    "Component": "ring is_open equations nonzero dimension initial_data",
    "InvolutiveCase": "multiplicative_variables",
    "NonclassicalComponent": "is_classical",
    "ClassificationCase": "conditions nonzero is_open dimension",
    "SolutionSpace": "dimension",
    "ConservationLaw": "multipliers fluxes density",
    "PotentialSymmetry": "system generator constraints",
    "LagrangianBase": "formula",
    "EquivalenceGenerator": "coefficients",
    "Formulas": "get",
    "Series": "data conditions nonzero",
    "Form": "get nonzero remaining is_explicit",
    "Reduction": "ansatz similarity_variables invariants equations system nonzero",
    "Transformation": "system assumptions",
    "ComplexReduction": "system",
    "ComplexSolution": "positive",
    "Listing": "remarks",
    "Consequences": "ring equations nonzero",
    "CoherentChain": "initials separants",
    "InitialData": "constants functions",
    "Solution": "formulas constants functions similarity_variables conditions nonzero remaining is_explicit subs plot",
    "InvariantSolution": "generator",
    "VectorField": "coefficients bracket characteristic",
    "Family": "generator constraints functions",
    "NonclassicalFamily": "constants conditions nonzero member",
    "OptimalSystem": "is_minimal",
    "Report": "sections is_finished is_complete summary text html latex json",
    "Section": "status gaps text",
    "Partial": "finished open",
}


def is_limited(function):
    return {"timeout", "verbose"} <= set(inspect.signature(function).parameters)


@pytest.mark.parametrize("public", [*map(class_of, KINDS), Partial], ids=lambda public: public.__name__)
def test_methods_that_can_run_long_take_a_timeout(public):
    own = [base for base in public.__mro__ if base.__module__.startswith("sage_symmetry.")]
    names = {name for base in own for name, member in vars(base).items() if inspect.isfunction(member)}
    quick = {name for base in own for name in QUICK.get(base.__name__, "").split()}
    assert [name for name in sorted(names - quick) if name[0] != "_" and not is_limited(getattr(public, name))] == []


def test_a_batch_takes_a_timeout():
    assert is_limited(batch)


def test_reductions_of_polynomials_stop_and_resume():
    ring = DifferentialPolynomialRing(QQ, "y", derivations="x")
    p, equation = ring("y_xx"), ring("y_x - y^2")
    ideal = ring.ideal([equation])
    calls = [
        (p.reduce, [iter([equation])], ring("2*y^3")),
        (p.pseudo_division, [[equation]], (1, ring("2*y^3"))),
        (p.s_polynomial, [equation], ring("y*y_x")),
        (ideal.decompose()[0].reduce, [p], ring("2*y^3")),
        (ideal.characteristic_set().reduce, [p], ring("2*y^3")),
        ((p * equation).factor, [], (p * equation).factor()),
    ]
    for method, arguments, expected in calls:
        with pytest.raises(ComputationTimeout) as caught:
            method(*arguments, timeout=0, verbose=False)
        assert caught.value.partial.resume() == expected
