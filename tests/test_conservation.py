"""Conservation laws by multipliers. SymPy checks the printed laws, independently of the kernel."""

import json
import os
import random
import re
import tomllib
from pathlib import Path

import pytest
import sympy
from sage.all import SR, Infinity, dumps, latex, loads, matrix

from sage_symmetry import ComputationTimeout, DifferentialSystem
from sage_symmetry.conservation import fluxes, laws
from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.sage_bridge import from_symbolic, to_symbolic
from sage_symmetry.jets.problems.checks import in_coordinates
from sage_symmetry.jets.system import model_of
from sage_symmetry.kernel.symbolic import is_zero, linear_coefficients

SCALE = int(os.environ.get("PROPERTY_SCALE", "1"))
PROBLEMS = tomllib.loads((Path(__file__).parents[1] / "benchmarks" / "conservation.toml").read_text())["problem"]
MEMBERS = [
    pytest.param(problem, values, dimension, id=f"{problem['id']}-{'-'.join(values.values())}")
    for problem in PROBLEMS
    for values, dimension in problem.get("members", ())
]
KDV = "u_t + u*u_x + u_xxx = 0"
MAXWELL = ["E_t = B_y", "F_t = -B_x", "B_t = E_y - F_x", "E_x + F_y = 0"]


def system_of(problem, values=None):
    equations = problem["equations"]
    for name, value in (values or {}).items():
        equations = [re.sub(rf"\b{name}\b", f"({value})", equation) for equation in equations]
    return DifferentialSystem(equations, problem["independent"], problem["dependent"])


def formula(system, text):
    return to_symbolic(model_of(system).translation.read(text))


def rank(system, vectors):
    """Return the dimension of the span over the constants."""
    vectors = [[formula(system, entry) for entry in vector] for vector in vectors]
    variables = {v for vector in vectors for entry in vector for v in entry.variables()} - set(system.parameters())
    rows = [row for entries in zip(*vectors) for row in linear_coefficients(entries, sorted(variables, key=str))]
    return matrix(SR, rows).rank() if rows else 0


def spans(system, found, listed):
    own = [law.multipliers() for law in found]
    return rank(system, own) == len(own) == rank(system, [*own, *listed])


def holds_in_sympy(problem, law):
    """Compare the divergence with the product at one point of some explicit functions."""
    variables = sympy.symbols(problem["independent"])
    waves = [sum((i + 2) * (j + 1) * x for i, x in enumerate(variables)) / 7 for j in range(len(problem["dependent"]))]
    functions = {name: 5 + sympy.sin(wave + variables[0] ** 2) for name, wave in zip(problem["dependent"], waves)}

    def read(text):
        names = {"gamma": sympy.Symbol("gamma"), **functions}
        for name, by in re.findall(r"\b([a-z])_([a-z]+)\b", text):
            names[f"{name}_{by}"] = functions[name].diff(*sympy.symbols(list(by)))
        return sympy.sympify(text, locals=names)

    rest = sum(read(to_text(from_symbolic(flux))).diff(sympy.Symbol(str(x))) for x, flux in law.fluxes().items())
    for multiplier, equation in zip(law.multipliers(), problem["equations"], strict=True):
        left, right = equation.split("=")
        rest -= read(to_text(from_symbolic(multiplier))) * (read(left) - read(right))
    point = {name: sympy.Float(3 + index, 40) / 11 for index, name in enumerate(sorted(rest.free_symbols, key=str))}
    return abs(rest.xreplace(point).evalf(40)) < 1e-25


@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda problem: problem["id"])
def test_reference_problems(problem):
    system = system_of(problem)
    found = system.conservation_laws(depends_on=problem["depends_on"])
    assert found.dimension() == (Infinity if problem["dimension"] == "infinite" else problem["dimension"])
    assert found.is_complete()
    assert all(system.is_multiplier(multipliers) for multipliers in problem["multipliers"])
    assert all(system.is_conservation_law(law["fluxes"]) for law in problem.get("laws", ()))
    assert all(holds_in_sympy(problem, law) for law in found[1:3])
    assert all(system.is_conservation_law(law) and system.is_multiplier(law) for law in found)
    if problem["dimension"] == "infinite":
        explicit = [law.multipliers() for law in (*found, *found.simple_members())]
        assert found.families() and all(map(system.is_multiplier, explicit))
    else:
        assert len(found) == problem["dimension"] and spans(system, found, problem["multipliers"])


@pytest.mark.parametrize(("problem", "values", "dimension"), MEMBERS)
def test_members_of_the_reference_problems(problem, values, dimension):
    system = system_of(problem, values)
    found = system.conservation_laws(depends_on=problem["depends_on"])
    assert found.dimension() == (Infinity if dimension == "infinite" else dimension) and found.is_complete()
    assert all(map(system.is_conservation_law, found))
    for own, basis in problem.get("member_bases", ()):
        assert own != values or spans(system, found, basis)


@pytest.mark.parametrize(
    ("equation", "multiplier", "density", "flux"),
    [
        (KDV, "u", "u^2/2", "u^3/3 + u*u_xx - u_x^2/2"),
        ("u_t = u^3*u_xxx", "1/u^2", "-1/u", "u_x^2/2 - u*u_xx"),
        ("u_t = (u_x/u)_x", "x", "x*u", "log(u) - x*u_x/u"),
        ("u_t + u*u_x = u_xxt", "u", "(u^2 + u_x^2)/2", "u^3/3 - u*u_xt"),
        ("u_t - u_xxt + 3*u*u_x = 2*u_x*u_xx + u*u_xxx", "1/sqrt(u - u_xx)", "2*sqrt(u - u_xx)", "2*u*sqrt(u - u_xx)"),
        ("u_tt = u_xx - sin(u)", "u_t", "(u_t^2 + u_x^2)/2 - cos(u)", "-u_x*u_t"),
        # The equation counts with its denominator and its factor.
        ("u_t/u + u_x = u_xx/u", "u", "u", "u^2/2 - u_x"),
        ("x*(u_t + u*u_x) = x*u_xx", "1/x", "u", "u^2/2 - u_x"),
    ],
)
def test_laws_come_as_textbooks_print_them(equation, multiplier, density, flux):
    system = DifferentialSystem(equation)
    (law,) = [law for law in system.conservation_laws() if is_zero(law.multipliers()[0] - formula(system, multiplier))]
    assert is_zero(law.density() - formula(system, density)) and is_zero(law.fluxes()["x"] - formula(system, flux))


@pytest.mark.parametrize(
    ("equations", "listed"),
    [
        (KDV, [["1"], ["u"], ["u_xx + u^2/2"]]),
        ("u_t + u*u_x = u_xxt", [["1"], ["u"], ["u^2/2 - u_xt"]]),
        ("u_t - u_xxt + 3*u*u_x = 2*u_x*u_xx + u*u_xxx", [["u"], ["3*u^2 - u_x^2 - 2*u*u_xx - 2*u_xt"]]),
        ("u_t + u*u_x + u_xxx = u_xxxxx", [["1"], ["u"], ["u^2/2 + u_xx - u_xxxx"]]),
        ("u_tt = u_xx + u_yy", [["u_t"], ["u_x"]]),
        (
            ["r_t + (r*u)_x = 0", "r*(u_t + u*u_x) + p_x = 0", "p_t + u*p_x + 2*p*u_x = 0"],
            [["1", "0", "0"], ["u", "1", "0"], ["u^2/2", "u", "1"]],
        ),
        (["h_t + (h*u)_x = 0", "u_t + u*u_x + h_x = 0"], [["1", "0"], ["u", "h"], ["u^2/2 + h", "h*u"]]),
    ],
)
def test_the_default_search_finds_mass_momentum_and_energy(equations, listed):
    system = DifferentialSystem(equations)
    found = system.conservation_laws()
    assert spans(system, [*found, *found.simple_members()], listed)
    assert "searched: all multipliers up to order" in repr(found)


def test_the_default_search_falls_back_and_says_so(monkeypatch):
    monkeypatch.setattr(laws, "_ORDER_WORK", 100)
    found = DifferentialSystem(KDV).conservation_laws()
    assert found.dimension() == 3
    assert "up to order 0" in repr(found) and "order=2" in repr(loads(dumps(found)))


def test_divisors_of_the_fluxes_are_assumptions():
    found = DifferentialSystem("u_t + u^p*u_x + u_xxx = 0").conservation_laws(depends_on=["u"])
    assert {"p + 1", "p + 2"} <= set(map(str, found.assumptions()))


def test_complex_unknowns():
    system = DifferentialSystem("I*q_t + q_xx + abs(q)^2*q = 0")
    found = system.conservation_laws()
    assert found.dimension() == 4
    assert repr(found[0]).startswith("multiplier -I*conjugate(q): D_t(abs(q)^2/2)")
    assert "D_t(abs(q_x)^2/2 - abs(q)^4/4)" in repr(found[3]) and "real" not in repr(found)
    assert all(system.is_multiplier(law.multipliers()) and system.is_conservation_law(law.fluxes()) for law in found)
    assert system.is_multiplier(["conjugate(q_t)"]) and not system.is_multiplier(["conjugate(q)"])
    assert not system.is_conservation_law({"t": "I*abs(q)^2"})
    assert "pass complex=" in repr(DifferentialSystem("I*q_t + q_xx = 0").conservation_laws())


@pytest.mark.parametrize(
    ("equations", "unused"),
    [
        ([KDV, "2*u_t + 2*u*u_x + 2*u_xxx = 0"], 2),
        ([f"u*({KDV[:-4]}) = 0", KDV], 1),
        ([KDV, f"({KDV[:-4]})_x = 0"], 2),
    ],
)
def test_an_equation_that_follows_from_the_others_adds_no_law(equations, unused):
    found = DifferentialSystem(equations).conservation_laws(order=0)
    assert found.dimension() == len(found) == 3 and f"equation {unused} follows from the others" in repr(found)
    assert all(law.multipliers()[unused - 1] == 0 for law in found)


def test_gauge_multipliers_give_no_law():
    system = DifferentialSystem(MAXWELL)
    # The constant multipliers of the three equations that hold the electric field are gauges.
    found = system.conservation_laws(depends_on="E, F, B")
    listed = [["0", "0", "1", "0"], ["E", "F", "B", "0"], ["B", "0", "E", "F"], ["0", "B", "F", "-E"]]
    assert found.dimension() == 4 and found.is_complete() and spans(system, found, listed)
    assert "gauge, trivial for any function" in repr(found) and loads(dumps(found)).dimension() == 4


def test_a_family_of_gauges_is_marked():
    closed = DifferentialSystem(["u_y = v_x", "v_t = w_y", "w_x = u_t"]).conservation_laws(depends_on="x, y, t")
    assert "gauge family, all trivial" in repr(closed) and not closed.laws() and not closed.simple_members()
    assert "gauge family" not in repr(DifferentialSystem(MAXWELL).conservation_laws(depends_on="x, y, t"))


def test_checks_treat_signs_and_poles():
    system = DifferentialSystem("u_t + abs(u)*u_x = 0")
    assert system.is_conservation_law({"t": "u", "x": "u*abs(u)/2"})
    assert not system.is_conservation_law({"t": "u", "x": "u^2/2"})
    assert system.is_multiplier("x - t*abs(u)") and not system.is_multiplier("x - t*u")
    heat = DifferentialSystem("u_t = u_xx")
    assert not heat.is_multiplier("1/(u_t - u_xx)")
    assert heat.is_conservation_law({"t": "u_x", "x": "-u_t"}) and heat.is_conservation_law({"x": "u_tt - u_xxxx"})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda system: system.is_multiplier(["1", "u"]), "one multiplier for each equation: 1, not 2"),
        (lambda system: system.is_multiplier({"u": "1"}), "a list"),
        (lambda system: system.is_conservation_law(["u", "u"]), "a dictionary"),
        (lambda system: system.is_conservation_law({"y": "u"}), "y is no independent variable"),
        (lambda system: system.conservation_laws(order=99), "past the limit"),
        (lambda system: system.conservation_laws(depends_on=["u_t", "u_xxx"]), "not all free"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call(DifferentialSystem(KDV))


def test_a_density_needs_a_time():
    with pytest.raises(InputError, match="fluxes"):
        DifferentialSystem("u_xx + u_yy = u^3").conservation_laws()[0].density()


@pytest.mark.parametrize("equations", [KDV, "u_t = u_xx", ["h_t + (h*u)_x = 0", "u_t + u*u_x + h_x = 0"]])
def test_results_resume_are_saved_and_typeset(equations):
    with pytest.raises(ComputationTimeout) as caught:
        DifferentialSystem(equations).conservation_laws(timeout=0)
    found = caught.value.partial.resume()
    for value in (found, *found, *found.families()):
        assert repr(loads(dumps(value))) == repr(value) and r"\Lambda" in latex(value)


def test_the_report_has_the_laws():
    system = DifferentialSystem(KDV)
    report = system.report("conservation", timeout=None)
    data = json.loads(report.json())["conservation"]
    assert (data["status"], data["dimension"], data["depends_on"][-1]) == ("complete", 4, "u_xx")
    assert all(system.is_multiplier(law["multipliers"]) for law in data["laws"])
    assert all(system.is_conservation_law(law["fluxes"]) for law in data["laws"])
    assert "D_t(u^2/2)" in report.text() and r"\Lambda" in report.latex()
    (gap,) = system.report("conservation", timeout=None, effort=1e-5).sections("conservation")[0].gaps()
    assert "use S.conservation_laws()" in gap


def in_jets(independent, text):
    model = model_of(DifferentialSystem(["u_t = v_x", "v_t = u_x"], list(independent), "u, v"))
    jets, values = in_coordinates(model, {"value": model.translation.read(text)})
    return jets, values["value"]


@pytest.mark.parametrize("independent", ["xt", "xyt"])
def test_random_divergences_get_fluxes(independent):
    generator = random.Random(independent)
    subscripts = ["", *(f"_{x}" for x in independent), *(f"_{x}{y}" for x in independent for y in independent)]
    plain = ["x", "t", *(name + subscript for name in "uv" for subscript in subscripts)]
    special = ["1", "exp(u)", "1/u", "sqrt(1 + u_x^2)", "K(u)", "log(v)", "u^p", "sin(x)", "f(t)", "1/(u - v_x)"]

    def term():
        return "*".join([*generator.sample(plain, generator.randint(1, 3)), generator.choice(special)])

    for _ in range(10 * SCALE):
        jets, value = in_jets(independent, " + ".join(f"diff({term()} + {term()}, {x})" for x in independent))
        assert jets.space.equal(fluxes.divergence(jets, fluxes.fluxes_of(jets, value)), value)


@pytest.mark.parametrize("text", ["u_x*v_t - u_t*v_x + x", "diff(u_x/u^2, x) + diff(1/u, t)"])
def test_the_homotopy_takes_over(text, monkeypatch):
    monkeypatch.setattr(fluxes, "_MAX_ROUNDS", 0)
    jets, value = in_jets("xt", text)
    assert jets.space.equal(fluxes.divergence(jets, fluxes.fluxes_of(jets, value)), value)


def test_what_is_no_divergence_has_no_fluxes():
    with pytest.raises(UnsupportedError):
        fluxes.fluxes_of(*in_jets("xt", "u*v_x"))


@pytest.mark.parametrize("seed", range(6 * SCALE))
def test_point_transformations_keep_the_dimension(seed):
    generator = random.Random(seed)
    equation, order, dimension = generator.choice(
        [
            ("{t} + {u}*{x} + {xxx}", 2, 4),
            ("{t} + {u}^2*{x} + {xxx}", 2, 4),
            ("{t} + {u}*{x} - {xx}", 2, 1),
            ("{t} - {u}*{xx} - {x}^2", 0, 2),
            ("{t} - {xx} - {u}^2", 2, 0),
            ("{tt} - {xx} - {u}^3", 1, 3),
        ]
    )
    a, b, c = (generator.randint(2, 5) for _ in range(3))
    # The old variables are X = a*x + b*t and T = c*t, or X = log(x) and T = t^2/2, and U is a function of x, t and u.
    by_x, by_t = generator.choice(
        [(f"diff(#, x)/{a}", f"(diff(#, t) - {b}*diff(#, x)/{a})/{c}"), ("x*diff(#, x)", "diff(#, t)/t")]
    )
    values = {"u": generator.choice([f"({a}*u + {b}*x)", f"(exp(u) + {c})", "(t*u)", "(1/u)", "(x*u + t)"])}
    for name in ("x", "xx", "xxx", "t", "tt"):
        values[name] = "(" + (by_x if name[0] == "x" else by_t).replace("#", values[name[1:] or "u"]) + ")"
    system = DifferentialSystem(equation.format(**values), "x, t", "u")
    found = system.conservation_laws(order)
    assert found.dimension() == dimension and all(map(system.is_conservation_law, found))


@pytest.mark.slow
def test_the_default_search_reaches_the_energy_of_coupled_fields():
    system = DifferentialSystem([f"I*{q}_t + {q}_xx + (abs(p)^2 + abs(q)^2)*{q} = 0" for q in "pq"])
    laws = system.conservation_laws()
    # Four charges of u(2), the momentum, the centre of mass and the energy.
    assert laws.dimension() == 7 and laws.is_complete()
    assert sum("_xx" in str(law.multipliers()) for law in laws.laws()) == 1
