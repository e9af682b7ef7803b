"""Characteristic sets, Kolchin-Ritt, Direct Search, decompositions, and reading their components."""

import pickle
import tomllib
from itertools import combinations, product
from pathlib import Path

import pytest
from sage.all import QQ, SR, Infinity, latex, tan, var

from sage_symmetry import ComputationTimeout, DifferentialPolynomialRing, DifferentialSystem
from sage_symmetry.elimination.branch import Branch
from sage_symmetry.errors import InputError
from sage_symmetry.rings.component import Component, root_case
from sage_symmetry.runtime.driver import run
from sage_symmetry.solvers.integrating_branch import IntegratingBranch

PUBLISHED = {
    entry["id"]: entry
    for path in (Path(__file__).parent / "data" / "published").glob("*.toml")
    for entry in tomllib.loads(path.read_text())["result"]
}
Y = DifferentialPolynomialRing(QQ, "y", derivations="x")
R = DifferentialPolynomialRing(QQ, "u, v", derivations="x, t", parameters="a")
COMPLETIONS = {
    "wu": lambda ideal: ideal.characteristic_set(),
    "sorting": lambda ideal: ideal.kolchin_ritt(),
    "reid": lambda ideal: ideal.kolchin_ritt("reid"),
}
every_completion = pytest.mark.parametrize("complete", COMPLETIONS.values(), ids=COMPLETIONS)


def published_ideal(name, unknowns=None, ranking="orderly", derivations=None):
    entry = PUBLISHED[name]
    unknowns = unknowns or [name for name in entry["infinitesimals"] if isinstance(name, str)][::-1]
    functions = ["f(u)"] * ("f(u)" in entry["equations"][0])
    variables = entry["independent"] + entry["dependent"]
    ring = DifferentialPolynomialRing(QQ, [*unknowns, *functions], derivations=variables)
    return ring.change_ranking(ranking, derivations).ideal(entry["determining"])


def only(ring, *equations, nonzero=()):
    (component,) = ring.ideal(equations, nonzero=nonzero).decompose()
    return component


def texts(polys):
    return [str(p) for p in polys]


def assert_is_characteristic(chain, ideal):
    assert all(not p.reduce(chain) for p in ideal.gens())
    for p, q in combinations(chain, 2):
        assert q.reduce([p]) == q
        if str(p.leader()).split("_")[0] == str(q.leader()).split("_")[0]:
            assert not p.s_polynomial(q).reduce(chain)


# Published chains


@pytest.mark.parametrize(
    ("system", "chain", "ranking", "method"),
    [
        ("exist-wave-determining", "exist-wave-chain", "elimination", "wu"),
        ("exist-wave-determining", "exist-wave-chain", "orderly", "sorting"),
        *product(["wu-telegraph-determining"], ["wu-telegraph-chain"], ["orderly", "elimination"], COMPLETIONS),
        *product(["wu-boussinesq-determining"], ["wu-boussinesq-chain"], ["elimination"], COMPLETIONS),
    ],
)
def test_published_chains(system, chain, ranking, method):
    entry = PUBLISHED[system]
    ideal = published_ideal(system, ranking=ranking, derivations=(entry["independent"] + entry["dependent"])[::-1])
    published = ideal.ring().ideal(PUBLISHED[chain]["determining"])
    found = COMPLETIONS[method](ideal)
    assert found.nonzero() == ()
    assert all(not p.reduce(found) for p in (*ideal.gens(), *published.gens()))
    # The sources rank differently, so their chains are completed in this ranking before they reduce.
    converse = published.characteristic_set()
    assert texts(converse.nonzero()) in ([], ["xi"])
    assert all(not p.reduce(converse) for p in found)


@every_completion
def test_the_eikonal_chain_needs_its_hypothesis(complete):
    entry, ideal = PUBLISHED["wu-eikonal-chain"], published_ideal("wu-eikonal-determining")
    published = ideal.ring().ideal(entry["consequence"])
    found = complete(ideal + entry["assuming"])
    assert_is_characteristic(found, ideal)
    assert all(not p.reduce(found) for p in published)
    assert all(not p.reduce(complete(published)) for p in found)
    assert [system.decompose()[0].dimension() for system in (published, ideal)] == [7, 10]


@pytest.mark.parametrize("equation", ["u_t = u_xx + u*u_x", "u_t + u*u_x + u_xxx", "u_tt + (u*u_x)_x + u_xxxx"])
def test_wu_on_nonlinear_determining_equations(equation):
    ideal = DifferentialSystem(equation).nonclassical_determining_equations()
    chain = ideal.characteristic_set()
    assert_is_characteristic(chain, ideal)
    assert all(p.subs(xi=1, phi=0).is_trivial_zero() for p in chain)


@every_completion
@pytest.mark.parametrize(
    "equations",
    [
        ["u_x^2 - 4*u", "u_t - v"],
        ["u*u_x - v", "v_t - u", "u_t"],
        ["a*u_x - v", "u_t - v_x"],
        ["u_x*u_t", "v - u_x"],
        ["(u_x - v)^2", "u_t - t*u"],
    ],
)
def test_guarantees_of_completion(complete, equations):
    ideal = R.ideal(equations)
    chain = complete(ideal)
    assert_is_characteristic(chain, ideal)
    assert all(ideal.radical_contains(p) for p in chain)
    assert all(R.ideal(chain, nonzero=chain.nonzero()).radical_contains(p) for p in ideal)
    assert chain.initials() == tuple(p.initial() for p in chain)
    assert chain.separants() == tuple(p.separant() for p in chain)


def test_a_chain_reduces_in_its_own_ranking():
    chain = R.ideal("u - v_xx", "u_x").change_ranking("elimination").characteristic_set()
    assert R("u_x").reduce(chain) == 0


# Direct Search


@pytest.mark.parametrize("ranking", [None, "lex", "elimination"])
@pytest.mark.parametrize("origin", ["derived", "typed", "typed in reverse"])
@pytest.mark.parametrize(
    ("system", "consequence"),
    [
        ("heat-classical-determining", "heat-classical-k3"),
        ("heat-tau1-determining", "heat-tau1-cubic-condition"),
        ("algo-burgers-determining", "algo-burgers-cubic"),
    ],
)
def test_direct_search_finds_the_published_conditions(system, consequence, origin, ranking):
    entry = PUBLISHED[system]
    names = [name for name in entry["infinitesimals"] if name != 1]
    if origin == "derived":
        S = DifferentialSystem(entry["equations"])
        ideal = S.determining_equations() if len(names) == 3 else S.nonclassical_determining_equations()
    else:
        ideal = published_ideal(system, names if origin == "typed" else names[::-1])
    ideal = ideal.change_ranking(ranking) if ranking else ideal
    found = ideal.direct_search()
    wanted = {factor for factor, _ in ideal.ring()(PUBLISHED[consequence]["consequence"][0]).factor()}
    assert wanted in [{factor for factor, _ in p.factor()} for p in found]
    assert found.nonzero() == ()


def test_direct_search_finds_only_consequences():
    ideal = published_ideal("algo-burgers-determining", ranking="elimination", derivations="u, t, x")
    found = ideal.direct_search()
    for xi, phi in [("-u", 0), ("x/(2*t)", "-u/(2*t)"), ("u/2", "-u^3/4"), ("u/2 - 1", "u^2/2 - u^3/4"), ("-t", 1)]:
        assert all(p.subs(xi=xi, phi=phi).is_trivial_zero() for p in (*ideal, *found))


def test_only_given_inequations_are_divided_by():
    equations = ["v*u_x", "u_t - x*u"]
    assert "u" not in texts(R.ideal(equations).direct_search())
    found = R.ideal(equations, nonzero="v").direct_search()
    assert "u" in texts(found) and texts(found.nonzero()) == ["v"]


# Decompositions


def test_singular_solutions_are_kept():
    general, singular = Y.ideal("y_x^2 = 4*y").decompose()
    assert (texts(general.equations()), texts(general.nonzero())) == (["y_x^2 - 4*y"], ["y_x"])
    assert texts(singular.equations()) == ["y"]
    assert (general.dimension(), singular.dimension()) == (1, 0)


def test_chains_are_irreducible():
    ring = DifferentialPolynomialRing(QQ, "u, v, w", derivations="x", ranking="elimination")
    components = ring.ideal("u_x^2 - 2*v^2", "w^2 - 2").decompose(nonzero="v")
    signs = [tuple(not C.reduce(p) for p in ("u_x - w*v", "u_x + w*v")) for C in components]
    assert sorted(signs) == [(False, True), (True, False)]


@pytest.mark.parametrize(
    ("equations", "nonzero"),
    [
        (["u_x - t", "u_t"], []),
        (["u_x^2 - v", "v", "u - x"], []),
        (["u*v"], ["u", "v"]),
        (["a*x - 1"], []),
        (["u"], [0]),
    ],
)
def test_inconsistent_systems(equations, nonzero):
    ideal = R.ideal(equations, nonzero=nonzero)
    assert ideal.decompose() == ideal.involutive_form() == ideal.eliminate("u") == []
    assert ideal.radical_contains(1)
    assert all(complete(ideal).equations() == (1,) for complete in COMPLETIONS.values())


def test_parameters_make_cases():
    ideal = R.ideal("u_x - a*t*u", "u_t", "v")
    assert sorted(texts(C.equations()) for C in ideal.decompose()) == [["a", "v", "u_t", "u_x"], ["v", "u"]]
    assert ideal.radical_contains("a*u") and not ideal.radical_contains("u")
    assert texts(R.ideal(ideal, nonzero="u").characteristic_set()) == ["a", "v", "u_t", "u_x"]


def test_a_condition_on_parameters_has_its_own_initial():
    ring = DifferentialPolynomialRing(QQ, "y", derivations="x", parameters="a, b")
    chain = ring.ideal("a*b^2 - 1", "y_x").characteristic_set()
    assert (texts(chain.initials()), texts(chain.separants())) == (["a", "1"], ["2*a*b", "1"])


def test_integration_splits_on_a_parameter_only_once():
    assert R.ideal("a*u + 2", "v").radical_contains("u_x", timeout=60)
    assert not R.ideal("a*u_x - u", "v").radical_contains("u", timeout=60)
    assert R.ideal("u_t + v_t", "u_x - v_t", "a*u + 2").radical_contains("v_t", timeout=60)


def test_functions_of_fewer_variables():
    ring = DifferentialPolynomialRing(QQ, "f(x), g(t)", derivations="x, t")
    ideal = ring.ideal("f'(x) - g(t)")
    component = only(ring, *ideal)
    assert component.dimension() == 2 and not component.reduce("f''(x)")
    assert all(not ring("g'(t)").reduce(complete(ideal)) for complete in COMPLETIONS.values())
    assert "g'(t)" in texts(ideal.direct_search())
    assert texts(ideal.eliminate("f")[0].equations()) == ["g'(t)"]


# Involutive form


@pytest.mark.parametrize("derivations", ["x, y, z", "z, x, y"])
def test_janets_example(derivations):
    ring = DifferentialPolynomialRing(QQ, "u", derivations="x, y, z").change_ranking("orderly", derivations)
    (case,) = ring.ideal("u_zz + y*u_xx", "u_yy").involutive_form()
    assert case.dimension() == len(case.initial_data().constants()) == 12
    cones = case.multiplicative_variables()
    assert tuple(cones) == case.equations()
    for orders in product(range(6), repeat=3):
        jet = ring.gen().derivative(*(entry for pair in zip("xyz", orders) for entry in pair))
        gaps = {p: {v: order - str(p.leader()).count(v) for v, order in zip("xyz", orders)} for p in cones}
        divisors = [p for p in cones if min(gaps[p].values()) >= 0]
        involutive = [p for p in divisors if {v for v, gap in gaps[p].items() if gap} <= set(texts(cones[p]))]
        assert len(involutive) == bool(divisors), jet
    assert all(not case.reduce(p) for p in cones)


def test_involutive_form_splits_on_factors_and_prefactors():
    cases = R.ideal("v*u_x - u", "v_t*u_t").involutive_form()
    assert len(cases) > 1 and any("v" in texts(case.nonzero()) for case in cases)
    assert all(not case.reduce(p) for case in cases for p in ("v*u_x - u", "v_t*u_t"))


# Elimination


@pytest.mark.parametrize("ranking", ["orderly", "lex", [["v"], ["u"]], [[1, 2, 0, 5]]])
def test_eliminating_gives_burgers_equation(ranking):
    ideal = R.change_ranking(ranking).ideal("u_x - v*u", "u_t - u_xx", nonzero="u")
    (component,) = ideal.eliminate("u")
    assert component.ring().variable_names() == ("v",)
    assert len(component.equations()) == 1 and not component.reduce("v_t - v_xx - 2*v*v_x")
    assert [C.equations() for C in ideal.eliminate(R.gen(0))] == [component.equations()]


def test_eliminating_several_or_all():
    ring = DifferentialPolynomialRing(QQ, "u, v, w", derivations="x")
    assert texts(ring.ideal("u_x - v", "v_x - w", "w_x - u").eliminate(["w", "u"])[0].equations()) == ["v_xxx - v"]
    assert texts(R.ideal("u_x - a*t*u", "u_t", nonzero="u").eliminate("u, v")[0].equations()) == ["a"]
    assert texts(R.ideal("u*v - 1").eliminate("u")[0].nonzero()) == ["v"]


# Initial data and series


def test_initial_data():
    component = only(R, "u_t - u_xx", "v_x", "v_tt")
    data = component.initial_data()
    assert repr(data) == "Free constants: v(x0, t0), v_t(x0, t0)\nFree functions: u(x0, t), u_x(x0, t)"
    assert texts(data.constants()) == ["v", "v_t"] and len(data.functions()) == 2
    assert component.dimension() == Infinity
    assert repr(only(Y, "y - x").initial_data()) == "No free constants or functions"


def test_series_of_the_tangent():
    x = var("x")
    assert (only(Y, "y_x - 1 - y^2").series(7, {"y": 0})["y"] - tan(x).taylor(x, 0, 7)).is_trivial_zero()


@pytest.mark.parametrize("integrating", [False, True])
@pytest.mark.parametrize("point", [(0, 0), (1, -2)])
def test_series_solve_the_system_to_their_order(point, integrating):
    ring = R.change_ranking("orderly", derivations="t, x")
    ideal = ring.ideal("u_xx", "u_t - v*u_x - x*u_x", "v_x", "v_t - v^2 - a*t")
    component = Component(ring, run([root_case(ideal, IntegratingBranch)])[0]) if integrating else only(ring, *ideal)
    series, (x, t) = component.series(4, point), R.derivations()
    assert len(series.data()) == len(component.initial_data().constants()) == component.dimension() == 3
    for p, (i, j) in product(ideal, product(range(3), repeat=2)):
        if i + j + p.order() <= 4:
            assert p.derivative(x, i, t, j).subs(series).subs({x: point[0], t: point[1]}).expand().is_trivial_zero()
    for name, quantity in series.data().items():
        assert (quantity.subs(series).subs({x: point[0], t: point[1]}) - name).expand().is_trivial_zero()
    fixed = component.series(1, {"x": point[0], "t": point[1], "u": 1, "u_x": 2, "v": 0})
    assert (fixed["u"] - (1 + 2 * (x - point[0]) + 2 * point[0] * (t - point[1]))).expand().is_trivial_zero()


def test_series_with_a_nonlinear_leader():
    general = Y.ideal("y_x^2 - 4*y").decompose()[0]
    series = general.series(3, {"y": 1})
    assert series.conditions() == (SR.var("y_1") ** 2 - 4,)
    assert repr(general.series(3, {"y_x": -2})) == "{y: 1 - 2*x + x^2}"


def test_series_names_its_conditions():
    series = only(R, "a*u_x - u", "u_t", "v", nonzero="u").series(1)
    assert sorted(texts(series.nonzero())) == ["a", "u_00"]


@pytest.mark.parametrize(
    ("equation", "point"),
    [
        ("x*y_x - y", 0),
        ("y_x - log(x)", 0),
        ("y*y_x - 1", {"y": 0}),
        ("y_x^2 - 4*y", {"y": 0}),
        ("y_x^2 - 4*y", {"y": 1, "y_x": 1}),
        ("y_x - y", {"y": 1, "y_xx": 2}),
    ],
)
def test_series_refuses_singular_points_and_impossible_values(equation, point):
    with pytest.raises(InputError, match="singular|no solution"):
        Y.ideal(equation).decompose()[0].series(2, point)


# Common behaviour

CALLS = ["characteristic_set", "kolchin_ritt", "direct_search", "involutive_form", "decompose"]


@pytest.mark.parametrize("name", [*CALLS, "eliminate"])
def test_timeouts_resume(name):
    method, arguments = getattr(R.ideal("u*u_x - v", "u_t"), name), ["u"] * (name == "eliminate")
    with pytest.raises(ComputationTimeout) as caught:
        method(*arguments, timeout=0)
    assert caught.value.partial.open()
    assert repr(pickle.loads(pickle.dumps(caught.value.partial)).resume()) == repr(method(*arguments))


def test_results_pickle_and_typeset():
    ideal = Y.ideal("y_x^2 - 4*y")
    component = ideal.decompose()[0]
    for result in [*(getattr(ideal, name)() for name in CALLS), component.series(2), component.initial_data()]:
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
        assert r"\begin{array}" in latex(result) and result._repr_latex_().startswith("$")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: R.ideal("u").eliminate("w"), "no indeterminate"),
        (lambda: R.ideal("u").eliminate([]), "name the"),
        (lambda: R.ideal("u").kolchin_ritt("fast"), "unknown strategy"),
        (lambda: R.ideal("u").direct_search(max_terms=0), "max_terms"),
        (lambda: R.ideal("u").decompose(nonzero="exp(u)"), "not polynomial"),
        (lambda: only(R, "u").series(-1), "order"),
        (lambda: only(R, "u").series(1, [0]), "one coordinate for each"),
        (lambda: only(R, "u").series(1, {"z": 0}), "unknown name"),
        (lambda: only(R, "u").series(1, {"a": 0}), "cannot fix"),
        (lambda: only(R, "u").series(1, {"x": "t"}), "must be a constant"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_radical_of_a_linear_system_with_symbolic_exponents():
    I = DifferentialSystem(["v_x = u_t + u^mu", "v_t = rho*u^sigma*u_x"]).determining_equations("xi, tau, eta, phi")
    I = I.ring().ideal(I, nonzero=["rho", "mu", "mu - 1"])
    assert I.radical_contains("eta_x", timeout=30) and not I.radical_contains("eta", timeout=30)


def test_an_exponent_too_large_to_write_leaves_only_its_case_open():
    R = DifferentialPolynomialRing(QQ, "y", derivations="x", parameters="a")
    zero, special = R.ideal(["(20011*a - 1)*y", "y_x - x^a*y"]).decompose()
    assert zero.equations() == (R("y"),)
    assert special.is_open()
    assert "open" in str(special)


def test_an_ancestor_keeps_the_product_that_it_split_on():
    start = root_case(R.ideal(["u_x*v_t"]), Branch)
    start.size_limit = 100
    first, second = start.step()
    assert first.ancestors[-1].equations() == second.ancestors[-1].equations() == start.equations()
