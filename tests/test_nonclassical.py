import tomllib
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import cache
from pathlib import Path

import pytest
from sage.all import QQ

from sage_symmetry import DifferentialSystem
from sage_symmetry.errors import InputError, UndecidedError

PROBLEMS = tomllib.loads((Path(__file__).parents[1] / "benchmarks" / "nonclassical.toml").read_text())["problem"]
RERANKED = {"bbm": ["u_t + u_x + u*u_x = u_xxt"], "boussinesq-system": ["u_t = v_x", "v_t = u*u_x + u_xxx"]}
EQUATIONS = {problem["id"]: problem["equations"] for problem in PROBLEMS} | RERANKED


@cache
def components(name):
    return DifferentialSystem(EQUATIONS[name]).nonclassical_symmetries("t")


def nonclassical(name):
    return [C for C in components(name) if not C.is_open() and not C.is_classical()]


def holds(component, *polynomials):
    return all(component.reduce(p) == 0 for p in polynomials)


@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda problem: problem["id"])
def test_benchmark_problems(problem):
    found = nonclassical(problem["id"])
    assert bool(found) == problem.get("exists", False)
    if "witness" in problem:
        assert any(C.contains(problem["witness"], problem.get("witness_for")) for C in found)
    if "witness_for" not in problem:
        assert DifferentialSystem(problem["equations"]).has_nonclassical_symmetries("t") == bool(found)
    # The coupled KdV system keeps one case where its determining equations' divisor vanishes.
    undecided = [list(map(str, C.equations())) for C in components(problem["id"]) if C.is_open()]
    assert len(undecided) <= (problem["id"] == "coupled-kdv") and all("xi" in texts for texts in undecided)


@pytest.mark.parametrize("name", ["generalised-boussinesq", "coupled-kdv", *RERANKED])
def test_components_solve_the_determining_equations(name):
    ideal = DifferentialSystem(EQUATIONS[name]).nonclassical_determining_equations("t")
    cases = [list(map(str, case.gens())) for case in (ideal, *ideal.special_cases())]
    for C in components(name):
        assert C.is_open() or any(holds(C, *equations) for equations in cases)


@pytest.mark.parametrize("name", RERANKED)
def test_other_rankings_finish_what_the_first_does_not(name):
    assert not any(C.is_open() for C in components(name))
    assert any(C.contains({"x": 3, "t": 1}) for C in components(name))


def test_bbm_has_only_its_classical_symmetries():
    assert not DifferentialSystem(EQUATIONS["bbm"]).has_nonclassical_symmetries("t")
    assert any(C.contains({"t": "t", "u": "-u - 1"}) for C in components("bbm"))


def test_second_attempts_go_through_executors_and_threads():
    def search(**options):
        return DifferentialSystem(EQUATIONS["boussinesq-system"]).nonclassical_symmetries("t", **options)

    def texts(found):
        return [(str(C.equations()), str(C.nonzero()), C.is_classical()) for C in found]

    with ProcessPoolExecutor(2) as pool:
        assert texts(search(executor=pool)) == texts(components("boussinesq-system"))
    with ThreadPoolExecutor(1) as thread:
        assert texts(thread.submit(search, timeout=200).result()) == texts(components("boussinesq-system"))


@pytest.mark.parametrize("name", ["burgers", "cubic-heat", "huxley", "boussinesq", "coupled-kdv"])
def test_explicit_families_are_symmetries(name):
    system = DifferentialSystem(EQUATIONS[name])
    explicit = [family for C in nonclassical(name) for family in C.families() if not family.constraints()]
    assert explicit
    assert all(system.is_nonclassical_symmetry(family.generator()) for family in explicit)


def test_burgers_has_three_families():
    values = [[v for v in ("0", "1", "-1/2") if holds(C, f"xi_u - ({v})")] for C in components("burgers")]
    assert sorted(values) == [["-1/2"], ["0"], ["1"]]
    assert [C.is_classical() for C in components("burgers")] == [holds(C, "xi_u") for C in components("burgers")]


def test_fitzhugh_nagumo_singles_out_three_parameters():
    special = [C for C in nonclassical("fitzhugh-nagumo") if holds(C, "xi_u")]
    assert sorted(C.families()[0].member()["a"] for C in special) == [-1, QQ(1) / 2, 2]
    wrong = {"x": "(3*u - a - 1)/sqrt(2)", "t": "1", "u": "3*u^2*(1 - u)/2"}
    assert not any(C.contains(wrong) for C in components("fitzhugh-nagumo"))


def test_only_linear_and_cubic_sources_have_nonclassical_symmetries():
    for C in nonclassical("heat-with-source"):
        assert holds(C, "f''''(u)")
        assert holds(C, "f''(u)") or not holds(C, "f'''(u)")


def test_generalised_boussinesq_singles_out_three_ratios():
    regular = [C for C in nonclassical("generalised-boussinesq") if not any(holds(C, p) for p in ("a", "b", "xi"))]
    ratios = [[ratio for ratio in (-1, 1, 2) if holds(C, f"b - ({ratio})*a")] for C in regular]
    assert sorted(set(map(tuple, ratios))) == [(-1,), (1,), (2,)]
    assert all(holds(C, "xi_x") for C in components("generalised-boussinesq") if holds(C, "a", "b"))


def test_the_rod_equation_keeps_the_scaling_that_a_lower_term_destroys():
    found = DifferentialSystem("u_tt + c*u_xx + u_xxxx = 0").nonclassical_symmetries("t")
    assert not any(C.is_open() for C in found)
    assert any(C.contains({"x": "x", "t": "2*t", "u": "5*u"}, {"c": 0}) for C in found)
    assert all(holds(C, "c*xi_x") for C in found)


@pytest.mark.parametrize(
    "field",
    [
        {"x": "3*v^2/(2*(u - c1*x))", "t": 1, "u": "3*c1*v^2/(2*(u - c1*x))", "v": "c1*v"},
        {"t": 1, "v": "-u*v/x"},
        {"x": "2*c1*x/3 + c3", "t": 1, "u": "c1*(2*c1*x/3 + c3 - 4*u/3)", "v": "-c1*v/3"},
    ],
    ids=str,
)
def test_coupled_kdv_has_its_side_branches(field):
    assert DifferentialSystem(EQUATIONS["coupled-kdv"]).is_nonclassical_symmetry(field)
    assert any(C.contains(field) for C in nonclassical("coupled-kdv"))


def test_a_symmetry_of_no_finished_component_lies_in_an_open_one():
    # The solutions u = A(t)*x, v = C(t)*x.
    field = {"t": 1, "u": "-3*v^2/x", "v": "-3*u*v/x"}
    assert DifferentialSystem(EQUATIONS["coupled-kdv"]).is_nonclassical_symmetry(field)
    assert any(C.contains(field) for C in components("coupled-kdv"))


def test_a_vanishing_divisor_is_derived_afresh():
    system = DifferentialSystem(EQUATIONS["coupled-kdv"])
    assert not system.is_nonclassical_symmetry({"t": 1, "v": "t*v"})
    assert not any(C.contains({"t": 1, "v": "t*v"}) for C in components("coupled-kdv"))
    wave = DifferentialSystem("u_xt = f(u)")
    assert not wave.is_nonclassical_symmetry({"t": 1, "u": "x*t"})
    assert wave.is_nonclassical_symmetry({"t": "u"})


@pytest.mark.parametrize(
    ("equation", "expected"),
    [("u_t = u_xx + u^2 + c", False), ("u_t = u_xx + u^n", False), ("u_t = (u*u_x)_x", False), ("u_t = u_xx", True)],
)
def test_existence_for_generic_parameters(equation, expected):
    assert DifferentialSystem(equation).has_nonclassical_symmetries() is expected


def test_special_exponents_are_found():
    found = DifferentialSystem("u_t = u_xx + u^n").nonclassical_symmetries()
    assert {n for C in found if not C.is_classical() for n in range(-4, 6) if holds(C, f"n - ({n})")} == {0, 1, 3}


def test_the_singular_case_says_that_it_is_hard_and_takes_an_ansatz():
    system = DifferentialSystem("u_t = u_xx - u^3")
    assert "as hard" in repr(system.nonclassical_symmetries("x"))
    assert [C.is_classical() for C in system.nonclassical_symmetries("x", ansatz=1)] == [True]
    for ansatz in (2, "phi_uuu = 0", {"u": "p(x, t)*u^2"}):
        found = system.nonclassical_symmetries("x", ansatz=ansatz)
        assert any(C.contains({"x": 1, "u": "u^2/sqrt(2)"}) and not C.is_classical() for C in found)


def test_little_effort_leaves_cases_open_and_never_says_no():
    system = DifferentialSystem("u_tt + u_xx + u_xxxx = 0")
    (open_case,) = [C for C in system.nonclassical_symmetries(effort=0.01) if C.is_open()]
    assert "Open" in repr(open_case)
    with pytest.raises(UndecidedError):
        open_case.is_classical()
    with pytest.raises(InputError):
        system.has_nonclassical_symmetries(effort=0)


def test_special_exponents_of_derivatives_are_derived_afresh():
    found = DifferentialSystem("u_t = u_x^n*u_xx").nonclassical_symmetries()
    assert any(holds(C, "n") and not C.is_classical() for C in found if not C.is_open())


def test_what_the_method_leaves_out_is_said():
    assert "algebraic relation" in repr(DifferentialSystem("y'' = y^2").nonclassical_symmetries())
    assert components("burgers").remarks() == ()


def test_what_a_field_leaves_open_may_depend_on_its_constants():
    field = {"x": "3*mu*tan(mu*x + k)", "t": 1, "u": "-3*mu^2*u*sec(mu*x + k)^2"}
    found = DifferentialSystem("u_t = u_xx + u^3 + c*u").nonclassical_symmetries()
    assert any(C.contains(field) for C in found)
    assert not any(C.contains(field, {"c": 1}) or C.contains({**field, "x": "2*mu*tan(mu*x + k)"}) for C in found)
    found = DifferentialSystem("u_t = u_xx + u*log(u)").nonclassical_symmetries("x", ansatz={"u": "(p(t)*x + q(t))*u"})
    assert any(C.contains({"x": 1, "u": "-(x + k)*u/2"}) for C in found)
    assert not any(C.contains({"x": 1, "u": "-(x + k)*u/3"}) for C in found)


def test_equations_of_an_integrated_component_are_reduced_by_each_other():
    components = DifferentialSystem("u_t + u*u_x = u_xx").nonclassical_symmetries("t")
    (inviscid,) = (component for component in components if component.contains({"x": "u", "t": 1}))
    assert list(map(str, inviscid.equations())) == ["xi - u", "phi"]


def test_families_with_sines_of_long_sums_are_found():
    system = DifferentialSystem("u_tt + u_xx + u_x*u_xt + u_t*u_xx = u_xxxx")
    (component,) = system.nonclassical_symmetries("t", ansatz={"x": "k", "u": "V(x, t)"})
    printed = " ".join(map(str, component.families()))
    assert "sec(" in printed
    assert "sech(" in printed


def test_a_field_that_ties_an_exponent_to_its_constant_is_not_denied():
    general = DifferentialSystem("u_t = u_xx + exp(a*u)").nonclassical_symmetries("t")[0]
    scaling = {"x": "x", "t": "2*t", "u": "-2/k"}
    with pytest.raises(UndecidedError, match="member="):
        general.contains(scaling)
    assert general.contains(scaling, {"a": "k"})
    assert not general.contains({**scaling, "x": "k*x^2"})
