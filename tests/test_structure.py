"""Abstract Lie algebras: Sage's objects, adjoint matrices and optimal systems."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest
from sage.all import QQ, SR, I, PolynomialRing, identity_matrix, matrix, pi, sqrt, vector
from scipy.linalg import expm

from sage_symmetry.errors import InputError, UndecidedError, UnsupportedError
from sage_symmetry.lie_algebras import adjoint_matrices, optimal_system, sage_lie_algebra

k, eps = SR.var("k"), SR.var("eps")
RING = PolynomialRing(QQ, "t,x,y,z,u,v,w,p,r")
t, x, y, z, u, v, w, p, r = RING.gens()


def table(n, brackets):
    """Constants from ``{12: {3: c}}``, which means ``[X1, X2] = c X3``."""
    constants = [[[SR(0)] * n for _ in range(n)] for _ in range(n)]
    for pair, bracket in brackets.items():
        i, j = divmod(pair, 10)
        for m, c in bracket.items():
            constants[i - 1][j - 1][m - 1], constants[j - 1][i - 1][m - 1] = SR(c), -SR(c)
    return constants


def fields(*basis):
    """Constants of polynomial vector fields, each a dictionary from variable to coefficient."""

    def terms(field):
        return {(g, e): c for g, f in field.items() for e, c in RING(f).dict().items()}

    def apply(field, f):
        return sum(c * RING(f).derivative(g) for g, c in field.items())

    keys = list({key: 0 for field in basis for key in terms(field)})
    rows = matrix(QQ, [[terms(field).get(key, 0) for key in keys] for field in basis])

    def bracket(a, b):
        result = terms({g: apply(a, b.get(g, 0)) - apply(b, a.get(g, 0)) for g in {*a, *b}})
        assert set(result) <= set(keys)
        return [SR(c) for c in rows.solve_left(vector(QQ, [result.get(key, 0) for key in keys]))]

    return [[bracket(a, b) for b in basis] for a in basis]


def shifts(*variables):
    return [{g: 1} for g in variables]


def turns(*variables):
    return [{a: -b, b: a} for a, b in combinations(variables, 2)]


def boosts(*variables):
    return [{t: g, g: t} for g in variables]


def conformal(*space):
    square, everything = sum(g * g for g in space) - t * t, (t, *space)
    special = [{g: 2 * (-h if h == t else h) * g - (square if g == h else 0) for g in everything} for h in everything]
    return fields(*shifts(*everything), *turns(*space), *boosts(*space), {g: g for g in everything}, *special)


def gas():
    galilean = [{a: t, b: 1} for a, b in ((x, u), (y, v), (z, w))]
    rotations = [a | b for a, b in zip(turns(x, y, z), turns(u, v, w))]
    scalings = [{t: t, x: x, y: y, z: z}, {t: t, u: -u, v: -v, w: -w, r: 2 * r}, {p: p, r: r}]
    return fields(*shifts(t, x, y, z), *galilean, *rotations, *scalings)


SL2 = {12: {1: 1}, 13: {2: 2}, 23: {3: 1}}
SO3 = {12: {3: 1}, 23: {1: 1}, 31: {2: 1}}
HEAT = [{x: x, t: 2 * t}, {x: 2 * t, u: -x * u}, {x: 4 * t * x, t: 4 * t * t, u: -(x * x + 2 * t) * u}]
BURGERS = [{x: t, u: 1}, {x: x, t: 2 * t, u: -u}, {x: t * x, t: t * t, u: x - t * u}]
ALGEBRAS = {
    "abelian": table(3, {}),
    "kdv": fields(*shifts(x, t), {x: t, u: 1}, {x: x, t: 3 * t, u: -2 * u}),
    "heat": fields(*shifts(x, t), {u: u}, *HEAT),
    "burgers": fields(*shifts(x, t), *BURGERS),
    "e2": fields(*shifts(x, y), *turns(x, y)),
    "e3": fields(*shifts(x, y, z), *turns(x, y, z)),
    "poincare2": fields(*shifts(t, x), *boosts(x)),
    "poincare3": fields(*shifts(t, x, y), *turns(x, y), *boosts(x, y)),
    "sl2": table(3, SL2),
    "so3": table(3, SO3),
    "so4": fields(*turns(x, y, z, u)),
    "gl2": table(4, SL2),
    "u2": table(4, SO3),
    "sl2+aff": table(5, SL2 | {45: {4: 1}}),
    "sl2+sl2": table(6, SL2 | {45: {4: 1}, 46: {5: 2}, 56: {6: 1}}),
    "aff+aff": table(4, {12: {1: 1}, 34: {3: 1}}),
    "heisenberg": table(3, {23: {1: 1}}),
    "jordan": table(3, {13: {1: 1}, 23: {1: 1, 2: 1}}),
    "weights": table(3, {13: {1: 1}, 23: {2: k}}),
    "spiral": table(3, {13: {1: k, 2: -1}, 23: {1: 1, 2: k}}),
    "filiform": table(4, {24: {1: 1}, 34: {2: 1}}),
    "jordan3": table(4, {14: {1: 1}, 24: {1: 1, 2: 1}, 34: {2: 1, 3: 1}}),
    "screw": table(4, {14: {1: 2}, 24: {2: k, 3: -1}, 34: {2: 1, 3: k}}),
    "graded": table(4, {23: {1: 1}, 14: {1: 1 + k}, 24: {2: 1}, 34: {3: k}}),
    "diamond": table(4, {23: {1: 1}, 24: {2: 1}, 34: {3: -1}}),
    "oscillator": table(4, {23: {1: 1}, 24: {3: -1}, 34: {2: 1}}),
    "similitude": table(4, {13: {1: 1}, 23: {2: 1}, 14: {2: -1}, 24: {1: 1}}),
    "two scalings": table(4, {13: {1: 1}, 23: {2: k}, 14: {1: 2}, 24: {2: 1 / (k + 1)}}),
    "surd": table(3, {13: {1: sqrt(2), 2: -1}, 23: {1: 1, 2: sqrt(2)}}),
    "root": table(3, {13: {1: sqrt(k)}, 23: {1: 1, 2: k}}),
    "opaque": table(3, {13: {1: sqrt(k * k + 1)}, 23: {2: pi}}),
    "cubic": table(4, {14: {2: 1}, 24: {3: 1}, 34: {1: 1, 2: 1}}),
    "resonant": table(5, {15: {2: 1}, 25: {1: -1}, 35: {4: 1, 1: 1}, 45: {3: -1, 2: 1}}),
    "poincare4": fields(*shifts(t, x, y, z), *turns(x, y, z), *boosts(x, y, z)),
    "sl3": fields(*shifts(x, y), {x: x}, {x: y}, {y: x}, {y: y}, {x: x * x, y: x * y}, {x: x * y, y: y * y}),
    "so32": conformal(x, y),
    "gas": gas(),
}


@cache
def system(name):
    return optimal_system(ALGEBRAS[name])


def listed(name):
    return [str(sum(c * SR.var(f"X{i + 1}") for i, c in enumerate(row))) for row in system(name).representatives]


def number(expression):
    return float(SR(expression).subs({k: QQ(5) / 2}))


def numerical_ad(name):
    return np.array([[[number(c) for c in bracket] for bracket in row] for row in ALGEBRAS[name]]).transpose(0, 2, 1)


def affine_span(representative):
    """The point and the directions of a family that is affine in its free constants."""
    free = sorted({s for c in representative for s in c.variables()} - {k}, key=str)
    point = [number(c.subs(dict.fromkeys(free, 0))) for c in representative]
    return np.array([point, *([number(c.diff(s)) for c in representative] for s in free)]).T


def reaches(ad, element, span, rng):
    """Whether Newton's method on the group carries the element, by a moderate conjugation, into the family."""
    outside = np.eye(len(ad)) - span @ np.linalg.pinv(span)
    group = expm(np.tensordot(rng.normal(size=len(ad)) * rng.choice([0.01, 0.5, 1.5]), ad, 1))
    for _ in range(25):
        image = group @ element
        image /= np.linalg.norm(image)
        error = outside @ image
        if np.linalg.norm(error) < 1e-11:
            # A limit of conjugates is no conjugate: the group element must stay bounded.
            return np.linalg.cond(group) < 1e6 and abs(np.linalg.pinv(span)[0] @ image) > 1e-5
        tangents = (ad @ image).T
        step = np.linalg.lstsq(outside @ (tangents - np.outer(image, image @ tangents)), -error, rcond=1e-9)[0]
        if np.linalg.norm(step) < 1e-13:
            return False
        group = expm(np.tensordot(step / max(1, np.linalg.norm(step)), ad, 1)) @ group
    return False


def is_covered(ad, element, spans, rng, attempts=60):
    return any(reaches(ad, element, span, rng) for _ in range(attempts) for span in spans)


@pytest.mark.parametrize("name", [name for name, constants in ALGEBRAS.items() if len(constants) <= 6])
def test_random_and_sparse_elements_are_conjugate_to_a_listed_one(name):
    rng, ad = np.random.default_rng(1), numerical_ad(name)
    spans = [affine_span(row) for row in system(name).representatives]
    for density in (1, 0.7, 0.5, 0.5, 0.3, 0.3):
        element = rng.choice([-2.0, -1.0, 1.0, 2.0], len(ad)) * (rng.random(len(ad)) < density)
        assert not element.any() or is_covered(ad, element, spans, rng), element


@pytest.mark.parametrize("name", ["heat", "burgers", "poincare3", "sl2+aff", "aff+aff", "filiform", "root", "so4"])
def test_every_class_is_found_again_in_a_skew_basis(name):
    # Random elements seldom fall into the thin classes; the representatives do.
    constants, rng = ALGEBRAS[name], np.random.default_rng(2)
    n = len(constants)
    change = matrix(QQ, identity_matrix(n).rows()[::-1])
    for _ in range(3):
        change.add_multiple_of_row(*map(int, rng.choice(n, 2, replace=False)), int(rng.choice([1, -1, 2])))
    brackets = [change * matrix(SR, row) * change.inverse() for row in constants]
    skew = [[list(row) for row in sum(c * m for c, m in zip(weights, brackets))] for weights in change]
    ad = np.array([[[number(c) for c in bracket] for bracket in row] for row in skew]).transpose(0, 2, 1)
    spans = [affine_span(row) for row in optimal_system(skew).representatives]
    for row in system(name).representatives:
        assert is_covered(ad, affine_span(row)[:, 0] @ np.array(change.inverse().rows(), dtype=float), spans, rng), row


@pytest.mark.parametrize("name", ["kdv", "sl2"])
def test_the_numerical_check_notices_a_missing_class(name):
    rng, ad = np.random.default_rng(1), numerical_ad(name)
    spans = [affine_span(row) for row in system(name).representatives]
    for i, span in enumerate(spans):
        assert not is_covered(ad, span[:, 0], spans[:i] + spans[i + 1 :], rng, attempts=3)


def test_kdv_has_olvers_system():
    assert listed("kdv") == ["X1", "X2", "X3", "X2 + X3", "-X2 + X3", "X4"]
    assert system("kdv").is_minimal


def test_heat_has_olvers_system():
    # His X2 + a X3 is scaled to three cases, and a half turn of sl(2) identifies X2 - X5 with X2 + X5.
    assert listed("heat") == ["X1", "X2", "X3", "X2 + X3", "-X2 + X3", "X3*a + X4", "X2 + X5", "X3*a + X2 + X6"]


def test_light_cone_coordinates_do_not_show():
    assert listed("poincare2") == ["X1", "X2", "X1 + X2", "-X1 + X2", "X3"]


@pytest.mark.parametrize(
    ("name", "length"),
    {"abelian": 3, "burgers": 5, "e2": 2, "sl2": 3, "so3": 1, "heisenberg": 3, "weights": 5, "diamond": 6}.items(),
)
def test_minimal_systems(name, length):
    assert len(listed(name)) == length and system(name).is_minimal


@pytest.mark.parametrize("name", ["gl2", "sl2+sl2", "sl3"])
def test_systems_with_conjugate_members_are_not_called_minimal(name):
    assert not system(name).is_minimal


@pytest.mark.parametrize(
    ("name", "length"), {"e3": 2, "poincare3": 8, "sl2+aff": 12, "poincare4": 8, "so32": 90, "gas": 27}.items()
)
def test_lists_stay_short(name, length):
    assert len(listed(name)) <= length


def test_parameters_are_assumed_generic_and_their_names_avoided():
    assert k in system("weights").assumptions
    a = SR.var("a")
    result = optimal_system(table(3, {12: {1: a}}), reserved_names=["b"])
    assert {str(s) for row in result.representatives for c in row for s in c.variables()} == {"c"}


def test_a_hidden_relation_between_radicals_gives_the_plain_complete_list():
    root = sqrt(k * k + 1)
    result = optimal_system(table(3, {13: {1: root, 2: 1}, 23: {1: k * k + 1, 2: root}}))
    assert len(result.representatives) == 3 and not result.is_minimal and not result.assumptions


def test_eigenvalues_that_are_equal_in_disguise_are_not_divided_by():
    root = sqrt(k * k + 1)
    with pytest.raises(UndecidedError):
        adjoint_matrices(table(3, {13: {1: (root + 1) * (root - 1)}, 23: {1: 1, 2: k * k}}), eps)


def test_dimension_zero():
    assert optimal_system([]).representatives == adjoint_matrices([], eps) == []
    assert sage_lie_algebra([], []).dimension() == 0


def test_bad_input():
    with pytest.raises(InputError, match="Jacobi"):
        optimal_system(table(3, {12: {1: 1}, 13: {2: 1}}))
    with pytest.raises(InputError, match="array"):
        adjoint_matrices([[[0, 0]]], eps)
    with pytest.raises(InputError, match="names"):
        sage_lie_algebra(table(2, {}), ["X", "X"])
    with pytest.raises(UnsupportedError, match="real"):
        optimal_system(table(2, {12: {1: I}}))


@pytest.mark.parametrize("name", ["heat", "e3", "poincare3", "spiral", "surd", "root", "opaque", "cubic", "resonant"])
def test_adjoint_matrices_are_real_exponentials(name):
    for closed, ad in zip(adjoint_matrices(ALGEBRAS[name], eps), numerical_ad(name), strict=True):
        assert not any(entry.has(I) for entry in closed.list())
        values = [[number(entry.subs({eps: QQ(3) / 5})) for entry in row] for row in closed.rows()]
        assert np.allclose(values, expm(-0.6 * ad))


def test_adjoint_matrices_of_an_abelian_algebra():
    assert adjoint_matrices(table(2, {}), eps) == [identity_matrix(SR, 2)] * 2


@pytest.mark.parametrize(
    ("name", "ring"),
    [("abelian", "Rational"), ("heat", "Rational"), ("weights", "Fraction"), ("surd", "Number"), ("root", "Symbolic")],
)
def test_sage_lie_algebra(name, ring):
    constants = ALGEBRAS[name]
    algebra = sage_lie_algebra(constants, [f"X{i + 1}" for i in range(len(constants))])
    assert str(algebra.base_ring()).startswith(ring)
    for (i, a), (j, b) in combinations(enumerate(algebra.gens()), 2):
        assert np.allclose([number(c) for c in a.bracket(b).to_vector()], [number(c) for c in constants[i][j]])
