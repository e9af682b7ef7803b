import random
import tomllib
from pathlib import Path

import pytest
from sage.all import QQ, SR, Infinity, function, loads, matrix, var

from sage_symmetry import ComputationTimeout, DifferentialSystem, SymmetryError
from sage_symmetry.errors import UndecidedError, UnsupportedError
from sage_symmetry.kernel.symbolic import is_zero

PROBLEMS = tomllib.loads((Path(__file__).parents[1] / "benchmarks" / "classical.toml").read_text())["problem"]


@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda problem: problem["id"])
def test_benchmark_problems(problem):
    algebra = DifferentialSystem(problem["equations"], problem["independent"], problem["dependent"]).symmetries()
    assert algebra.dimension() == (Infinity if problem["dimension"] == "infinite" else problem["dimension"])
    assert algebra.is_complete()
    assert bool(algebra.families()) == (problem["dimension"] == "infinite")


# Equation, dimension, number of generators. Linear and linearisable ODEs have Lie's maximal algebras; the finite
# parts for linear parabolic equations are Lie's 2, 4 and 6.
KNOWN = [
    ("y'' + w^2*y = 0", 8, 8),
    ("y'' + 2*b*y' + k*y = 0", 8, 8),
    ("y'' = x*y", 8, 8),
    ("x^2*y'' + x*y' + (x^2 - n^2)*y = 0", 8, 8),
    ("y'' + y = sin(2*x)", 8, 8),
    ("y'' + 3*y*y' + y^3 = 0", 8, 8),
    ("y'' + y = 1/y^3", 3, 3),
    ("y''' + y = 0", 5, 5),
    ("2*y'*y''' = 3*y''^2", 6, 6),
    ("y'' = (1 + y'^2)^(3/2)", 3, 3),
    (["x'' = -x", "y'' = -y"], 15, 15),
    ("u_t = u_xx + (x*u)_x", Infinity, 6),
    ("u_t = u_xx - x^2*u", Infinity, 6),
    ("u_t = u_xx + k*u/x^2", Infinity, 4),
    ("u_t = a(t)*u_xx", Infinity, 6),
    ("u_t = u_xx + 1", Infinity, 6),
    ("I*u_t + u_xx = 0", Infinity, 6),
    ("u_t = ((u + b)^n*u_x)_x", 4, 4),
    ("u_t = (u^m*u_x)_x + u", 4, 4),
    ("u_t + u*u_x + u_xxx + u/(2*t) = 0", 4, 4),
    ("u_t + u*u_x + u_xxx = f(t)", 4, 4),
    ("u_xx*u_yy = u_xy^2", 15, 15),
    ("exp(u_t) = exp(u_xx)", Infinity, 6),
    ("u*u_t = u*u_xx", Infinity, 6),
]


@pytest.mark.parametrize(("equations", "dimension", "count"), KNOWN, ids=str)
def test_known_algebras(equations, dimension, count):
    system = DifferentialSystem(equations)
    algebra = system.symmetries()
    assert (algebra.dimension(), len(algebra.generators()), algebra.is_complete()) == (dimension, count, True)
    for field in algebra.generators():
        # Through text, so that printing is checked too.
        assert system.is_symmetry({str(name): str(value) for name, value in field.coefficients().items()})


def lie_condition(equation, solved, field):
    """Lie's criterion for one equation in u(x, t) that is solved for u_t, by Sage's own differentiation."""
    x, t, plain = var("x t u")
    u = function("u")(x, t)
    xi, tau, phi = (SR(field[name]).subs({plain: u}) for name in "xtu")
    epsilon = var("epsilon")
    characteristic = (phi - xi * u.diff(x) - tau * u.diff(t)).subs({u.diff(t): solved(u)})
    return equation(u + epsilon * characteristic).diff(epsilon).subs({epsilon: 0})


def test_generators_by_an_independent_criterion():
    x, t, m = var("x t m")
    u = function("u")(x, t)

    def right(w):
        return (w**m * w.diff(x)).diff(x) + w

    for field in DifferentialSystem("u_t = (u^m*u_x)_x + u").symmetries().generators():
        residual = lie_condition(lambda w: w.diff(t) - right(w), right, field)
        slopes = {u.diff(t, *[x] * order): right(u).diff(x, order) for order in (2, 1, 0)}
        residual = residual.subs(slopes).subs({u.diff(x, k): var(f"p{k}") for k in range(5)})
        assert abs(residual.subs({v: 0.3 + 0.17 * i for i, v in enumerate(residual.variables())})) < 1e-9


def random_formula(generator, names):
    atoms = [*names, "1", "2", "a", f"exp({names[0]})", f"sqrt({names[-1]})", f"f({names[0]})"]
    return " + ".join("*".join(generator.choices(atoms, k=generator.randint(1, 2))) for _ in range(2))


@pytest.mark.parametrize("seed", range(8))
def test_prolongation_preserves_brackets(seed):
    generator = random.Random(seed)
    system = DifferentialSystem(["u_t = v_xx", "v_t = u"])
    X, Y = (system.vector_field({name: random_formula(generator, "xtuv") for name in "xtuv"}) for _ in range(2))
    for jet in ("u_x", "v_xt"):
        assert is_zero(X(Y(jet)) - Y(X(jet)) - X.bracket(Y).prolongation(2)[jet])


TRANSFORMABLE = [
    ("{t} + {u}*{x} - {xx}", 5),
    ("{t} - {u}^n*{xx} - n*{u}^(n - 1)*{x}^2", 4),
    ("{t} - {xx} - {u}^3", 3),
    ("{t} - {xx} - {u}*(1 - {u})", 2),
    ("{t} - {xx}", Infinity),
]


@pytest.mark.parametrize("seed", range(15))
def test_point_transformations_keep_the_dimension(seed):
    generator = random.Random(seed)
    template, dimension = TRANSFORMABLE[seed % len(TRANSFORMABLE)]
    X = generator.choice(["x + t^2", "x*t", "exp(x)", "x^3", "2*x - t", "x + u"])
    T = generator.choice(["t", "t^2", "log(t)", "1/t"])
    U = generator.choice(["u", "x*u", "exp(u)", "1/u", "u + t"]) if "u" not in X else "u"
    slope = f"(diff({U}, x)/diff({X}, x))"
    parts = {
        "u": f"({U})",
        "x": slope,
        "xx": f"(diff({slope}, x)/diff({X}, x))",
        "t": f"((diff({U}, t) - {slope}*diff({X}, t))/diff({T}, t))",
    }
    algebra = DifferentialSystem(template.format(**parts), "x, t", "u").symmetries()
    assert (algebra.dimension(), algebra.is_complete()) == (dimension, True)


def test_assumptions_name_the_special_values():
    n = var("n")
    assert {n, n - 1} <= set(DifferentialSystem("u_t = u_xx + u^n").symmetries().assumptions())
    assert 3 * n + 4 in set(DifferentialSystem("u_t = (u^n*u_x)_x").symmetries().assumptions())
    assert n in set(DifferentialSystem("u_t = u_x^n*u_xx").symmetries().assumptions())
    assert DifferentialSystem("u_t + u*u_x = u_xx").symmetries().assumptions() == ()


def test_an_unsolved_finite_algebra_is_not_called_complete():
    algebra = DifferentialSystem("y'' + f(x)*y = 0", dependent="y").symmetries()
    assert (algebra.dimension(), algebra.is_complete(), len(algebra.families())) == (8, False, 3)


def test_families_without_constraints_are_symmetries():
    system = DifferentialSystem("diff(u_t + 6*u*u_x + u_xxx, x) + 3*u_yy = 0")
    families = system.symmetries().families()
    assert len(families) == 3
    assert all(not family.constraints() and system.is_symmetry(family.generator()) for family in families)


def test_structure_constants_agree_with_brackets():
    algebra = DifferentialSystem("u_t + u*u_x = u_xx").symmetries()
    fields, abstract = algebra.generators(), algebra.lie_algebra()
    for X, a in zip(fields, abstract.gens()):
        for Y, b in zip(fields, abstract.gens()):
            assert X.bracket(Y) == sum(field * weight for field, weight in zip(fields, a.bracket(b).to_vector()))


def test_checks_refuse_to_guess():
    system = DifferentialSystem("y' = 0")
    with pytest.raises(UndecidedError):
        system.is_solution("x*(2*arctan(x/3) - arctan(6*x/(9 - x^2)))")
    assert not system.is_solution("x/10^40")
    assert not DifferentialSystem("y' = 1/y").is_solution("0")


@pytest.mark.parametrize(
    "equations",
    [["u_x = 1", "u_t = x"], ["u_x = 0", "u_x = 1"], "u_x - u_x = 1", "u_t = u_t", "u_t = 1/(u_x - u_x)", "x + 1 = u"],
    ids=str,
)
def test_unusable_systems_are_value_errors(equations):
    with pytest.raises(ValueError) as caught:
        DifferentialSystem(equations)
    assert isinstance(caught.value, SymmetryError)


def test_related_functions_are_refused_rather_than_split():
    with pytest.raises(UnsupportedError):
        DifferentialSystem("u_t = u_xx + 2*arctan(u) - arctan(2*u/(1 - u^2))").symmetries()


def test_results_can_be_saved():
    algebra = DifferentialSystem("u_t = u_xx + exp(a*u)").symmetries()
    assert loads(algebra.dumps()).generators() == algebra.generators()


def test_an_optimal_system_assumes_nothing_about_numbers():
    assert len(DifferentialSystem("u_t = (u^n*u_x)_x").symmetries().optimal_system()) >= 4


@pytest.mark.parametrize(
    ("equations", "members"),
    [
        ("y' = y", [{"x": 1}, {"y": "y"}]),
        ("x' = 10*(y - x); y' = 28*x - y - x*z; z' = x*y - 8*z/3", [{"t": 1}]),
        ("x' = y; y' = -x", [{"t": 1}, {"x": "x", "y": "y"}, {"x": "y", "y": "-x"}]),
        ("y' = y^2 - 2/x^2", [{"x": "x", "y": "-y"}]),
        ("u_t + u*u_x = 0", [{"x": 1}, {"t": 1}, {"x": "t", "u": 1}]),
    ],
)
def test_first_order_systems_list_polynomial_generators_and_are_not_complete(equations, members):
    system = DifferentialSystem(equations)
    algebra = system.symmetries()
    assert not algebra.is_complete() and "as hard as solving the system" in str(algebra)
    assert any(family.constraints() for family in algebra.families())
    assert all(system.is_symmetry(field) for field in algebra.generators())
    variables = [*system.independent_variables(), *system.dependent_variables()]
    points = [{v: QQ((3 * i + j * j + 1, i + 2 * j + 2)) for j, v in enumerate(variables)} for i in range(12)]

    def rank(fields):
        return matrix(QQ, [[field[v].subs(point) for v in variables for point in points] for field in fields]).rank()

    listed = list(algebra.generators())
    assert rank(listed + [system.vector_field(member) for member in members]) == rank(listed) == len(listed)


@pytest.mark.parametrize("method", ["is_complete", "assumptions", "lie_algebra", "commutator_table", "adjoint_table"])
def test_methods_of_an_algebra_stop_at_a_deadline_and_resume(method):
    algebra = DifferentialSystem("u_t = (u^n*u_x)_x").symmetries()
    with pytest.raises(ComputationTimeout) as stopped:
        getattr(algebra, method)(timeout=0)
    assert str(stopped.value.partial.resume()) == str(getattr(algebra, method)())
