"""
No result depends on earlier computations or on the hash seed.

Run as a script, this file prints the text of each computation: alone in a new process, or shuffled by a seed.
"""

import gc
import json
import os
import pickle
import random
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import permutations
from multiprocessing import get_context

import pytest
from sage.all import QQ, SR, assumptions, forget, latex

from sage_symmetry import ComputationTimeout, DifferentialPolynomialRing, DifferentialSystem, SymmetryError
from sage_symmetry.kernel.space import Space
from sage_symmetry.runtime.driver import run_call

R = DifferentialPolynomialRing(QQ, "u, v", derivations="x, t", parameters="a, n")
ODES = DifferentialPolynomialRing(QQ, "y", derivations="x", parameters="a, n")
# This ring allows functions of the jets.
WIDE = DifferentialSystem("u_t = a*f(u)*u_xx + u^n").equations()[0].parent()

JETS = ["u", "v", "u_x", "v_x", "u_t", "v_t", "u_xx", "v_xt", "u_xt"]
COEFFICIENTS = [
    *("1", "-2/3", "a", "n - a", "x", "1/(t - 2*x)", "1/(3*a - n)", "sqrt(2)", "I"),
    *("sqrt(x - 1)", "sqrt(1 - x)", "sqrt(x)", "x^(1/3)", "sqrt(a - n)", "log(x - 1)", "log(1 - x)", "log(2*x)"),
    *("exp(x)", "exp(-x/2)", "exp(a*x)", "exp((a + n)*x)", "x^n", "x^(n/2)", "sinh(t)"),
    *("sin(x)", "cos(x/2)", "tan(x)", "sin(2*x + t)", "arctan(x)", "arctan(1/x)", "arcsin(x)", "erf(x)", "erf(-x)"),
    *("bessel_J(0, x)", "bessel_J(1, x)", "bessel_J(2, x)", "airy_ai(x)"),
]
OF_JETS = [
    *("u_x", "u_t", "1/(2*u_x - 3*u)", "1/(u_t - 5*u_xx)", "u^n", "u^(n/2)", "f(u)", "f'(u)", "f(2*u)", "exp(u)"),
    *("exp(u/3)", "sqrt(u_x - u)", "sqrt(u - u_x)", "log(u_t - u_x)", "sin(u)", "cos(u/2)", "arcsin(u_x - u)"),
]
IDEALS = [
    (R, ["(2*u - 3*v)*(5*u + v)*u_x - 7", "v_x - a*v"]),
    (R, ["u_x - sin(x)*v", "v_t", "u_t - n*u"]),
    (R, ["(u_x - sqrt(x - 1))*(u_x - v)", "u_t", "v_x^2 - a*v"]),
    (ODES, ["y_x - sin(x)*y"]),
    (ODES, ["y_x - cos(x/2)"]),
    (ODES, ["y_x^2 - exp(x)*y^2"]),
    (ODES, ["y_x - sqrt(1 - x)*y"]),
    (ODES, ["x*y_x - x^n"]),
    (ODES, ["y_xx + (a - n)*y"]),
    (ODES, ["y_x - log(x - 1)"]),
]
SYSTEMS = {
    "u_t + u*u_x = u_xx": ({"x": "t", "u": 1}, "x/t"),
    "u_t = u_xxx + u*u_xx": ({"x": "a", "t": 1}, "x + 1"),
    "u_t = (u^n*u_x)_x": ({"x": 1}, "x^(1/(n + 1))"),
    "u_t = u_xx + f(u)": ({"x": "a", "t": 1}, "exp(x/2)"),
    "u_t = u_xx + exp(u)": ({"t": 1}, "log(2/cosh(x)^2)"),
    "u_t = u_xx + exp(u/2)": ({"x": 1}, "-2*log(-t/2)"),
    "u_t = u_xx + sin(u)": ({"x": 1}, "2*arctan(exp(t))"),
    "u_t = u_xx + cos(u/2)": ({"x": 1}, "pi"),
    "u_t = u_xx + sqrt(1 - u)": ({"x": 1}, "1 - t^2/4"),
    "u_t = u_xx + sqrt(u - 1)": ({"x": 1}, "1 + t^2/4"),
    "y'' + y = 0": ({"y": "y"}, "sin(x + 1/2)"),
}


def random_text(rng, coefficients):
    return " + ".join(f"({rng.choice(coefficients)})*{rng.choice(JETS)}*{rng.choice(['1', *JETS])}" for _ in range(2))


def attempt(call):
    try:
        return str(call())
    except SymmetryError as error:
        return f"{type(error).__name__}: {error}"


def on_elements(ring, first, second):
    p, q = ring(first), ring(second)
    calls = [
        lambda: (p, latex(p), p.to_symbolic(), pickle.loads(pickle.dumps(p)), p.factor()),
        lambda: (p + q, q - p, p * q, p + q - p, p == q, (p * q).factor()),
        lambda: p / q,
        lambda: (p.derivative("x"), (p + q).derivative("t", "x")),
        lambda: (p.leader(), p.separant(), p.order()),
        lambda: (p.initial(), p.degree()),
        lambda: (p.pseudo_division([q]), p.s_polynomial(q)),
        lambda: p.subs({"u": "x^2 + t"}),
    ]
    return [attempt(call) for call in calls]


# Computations share these objects, and what the objects keep.
system = cache(DifferentialSystem)


@cache
def components(number):
    ring, equations = IDEALS[number]
    return ring.ideal(equations).decompose()


def on_ideal(number):
    ring, equations = IDEALS[number]
    ideal = partial(ring.ideal, equations)
    other = f"{ring.variable_names()[0]}_xx + sqrt(1 - x)*cos(x/2)"
    yield lambda: (ideal(), ideal().characteristic_set(), ideal().direct_search(), ideal().involutive_form())
    yield lambda: (components(number), latex(components(number)), pickle.loads(pickle.dumps(components(number))))
    yield lambda: [(C.reduce(other), C.initial_data()) for C in components(number)]
    yield lambda: components(number)[0].series(2, 2)
    if ring is ODES:
        yield lambda: ideal().solve()


def on_system(text):
    field, solution = SYSTEMS[text]
    yield lambda: (system(text).equations(), system(text).determining_equations())
    yield lambda: (system(text).symmetries(), system(text).symmetries().commutator_table())
    yield lambda: (system(text).is_solution(solution), system(text).is_symmetry(field))
    yield lambda: (system(text).reduce(field), system(text).reduce(field).equations())
    if text.startswith("u"):
        yield lambda: system(text).nonclassical_determining_equations()


def computations():
    rng = random.Random(1)
    found = []
    for coefficients, count in ((COEFFICIENTS[:7], 6), (COEFFICIENTS, 24)):
        for _ in range(count):
            found.append(partial(on_elements, R, random_text(rng, coefficients), random_text(rng, coefficients)))
    for _ in range(10):
        found.append(partial(on_elements, WIDE, *(" + ".join(rng.sample(OF_JETS, 2)) for _ in range(2))))
    found += [call for number in range(len(IDEALS)) for call in on_ideal(number)]
    found += [call for text in SYSTEMS for call in on_system(text)]
    return [
        *found,
        lambda: system("u_t = (u^n*u_x)_x").classify(),
        lambda: system("u_t = u_xx + f(u)").classify(),
        lambda: system("u_t + u*u_x = u_xx").nonclassical_symmetries(),
        lambda: system("u_t = u_xx + exp(u)").nonclassical_symmetries(),
        lambda: system("u_t + u*u_x = u_xx").invariant_solutions({"x": "a", "t": 1}),
    ]


def pollute(rng):
    names = ["a", "n", "x", "t", "u", "v", "y", "z", "w", "C1", "C2", "C3"]
    SR.var(" ".join(rng.sample(names, len(names))))
    for ring, texts in ((R, [*JETS, *COEFFICIENTS]), (WIDE, OF_JETS), (ODES, ["cos(x/6)", "exp(x/4)", "sqrt(1 - x)"])):
        for text in rng.sample(texts, len(texts)):
            ring(text).derivative("x", rng.randint(0, 2))
    # This many jets need a larger polynomial ring.
    R("u*v").derivative("x", 4, "t", 3)
    for text, (_, solution) in SYSTEMS.items():
        system(text).is_solution(solution)


def answer(index):
    return attempt(computations()[index])


def answer_alone(index):
    """Fork from a process that has computed nothing, and from its main thread, which PARI needs."""
    with ProcessPoolExecutor(1, get_context("fork")) as pool:
        return pool.submit(answer, index).result()


def answers(seed):
    order = list(range(len(computations())))
    if seed is None:
        return list(map(answer_alone, order))
    rng = random.Random(seed)
    pollute(rng)
    rng.shuffle(order)
    return [text for _, text in sorted((index, answer(index)) for index in order)]


def answers_of_a_process(hash_seed, *arguments):
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "PYTHONHASHSEED": hash_seed}
    command = [sys.executable, __file__, *arguments]
    return json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, timeout=600, check=True).stdout)


@pytest.fixture(scope="module")
def fresh():
    return answers_of_a_process("1")


@pytest.mark.parametrize("seed", ["1", "2"])
def test_any_order_and_hash_seed_give_the_text_of_a_fresh_process(seed, fresh):
    assert answers_of_a_process(seed, seed) == fresh


def test_assumptions_do_not_reach_a_computation_and_survive_it():
    def solutions():
        system = DifferentialSystem("u_t + u*u_x = u_xx")
        return str(system.invariant_solutions({"x": "t", "t": 1, "u": 1})), str(system.symmetries())

    expected = solutions()
    assert "airy" in expected[0]
    try:
        x, *_ = SR.var("x t z C1 C2", domain="positive")
        n = SR.var("n", domain="integer")
        made = str(assumptions())
        assert solutions() == expected
        assert run_call(lambda: (x.is_positive(), n.is_integer())) == (False, False)
        with pytest.raises(ComputationTimeout):
            DifferentialSystem("u_t = u_xx").symmetries(timeout=0)
        assert str(assumptions()) == made and x.is_positive() and n.is_integer()
    finally:
        forget()


def test_an_element_is_written_in_its_own_functions():
    half, root = R("cos(x/2)"), R("sqrt(1 - x)")
    assert [str(R(text)) for text in ("sin(x)", "sqrt(x - 1)")] == ["sin(x)", "sqrt(x - 1)"]
    assert str(half + R("sin(x)")) == str(R("cos(x/2) + sin(x)"))
    assert str(half - half + R("sin(x)")) == "sin(x)"
    assert str(root**2 * R("sqrt(x - 1)") / R("1 - x")) == "sqrt(x - 1)"


@pytest.mark.parametrize(
    ("ring", "first", "second"),
    [
        (R, "sin(x)*u", "2*sin(x/2)*cos(x/2)*u"),
        (R, "exp(x)", "exp(x/2)^2"),
        (R, "sqrt(1 - x)", "I*sqrt(x - 1)"),
        (R, "(-x)^(1/3)", "exp(I*pi/3)*x^(1/3)"),
        (R, "log(1 - x)", "log(x - 1) + I*pi"),
        (R, "arctan(1/x)", "pi/2 - arctan(x)"),
        (R, "erf(-x)", "-erf(x)"),
        (R, "bessel_J(2, x)", "2*bessel_J(1, x)/x - bessel_J(0, x)"),
        (R, "pi*(airy_ai(x)*airy_bi_prime(x) - airy_ai_prime(x)*airy_bi(x))*u + v - u", "v"),
        (R, "pi*(airy_ai(x)*airy_bi_prime(x) - airy_ai_prime(x)*airy_bi(x))", "1"),
        (WIDE, "u/sqrt(u)", "sqrt(u)"),
        (WIDE, "(sqrt(2)*u + 2)/(u + sqrt(2))", "sqrt(2)"),
    ],
)
def test_equal_elements_in_different_functions(ring, first, second):
    p, q = ring(first), ring(second)
    assert p == q and q == p and hash(p) == hash(q) and not p - q
    assert p != -q and p + 1 != q


def test_elements_that_were_made_apart_obey_the_laws_of_a_ring():
    rng = random.Random(2)
    for _ in range(60):
        p, q, r = (R(random_text(rng, COEFFICIENTS)) for _ in range(3))
        assert (p + q) * r == r * q + p * r and (p * q) * r == p * (q * r)
        assert p + q - p == q and hash(p + q - p) == hash(q)
        assert (p * q).derivative("x") == p.derivative("x") * q + p * q.derivative("x")
        assert R(str(p * q + r)) == p * q + r


def test_opposite_radicands_meet_in_one_way():
    texts = ["sqrt(1 - x)", "sqrt(x - 1)", "1/sqrt(x - 1)", "(1 - x)^(1/4)", "log(1 - x)", "log(x - 1)"]
    for first, second in permutations(texts, 2):
        assert R(first) + R(second) == R(f"{first} + {second}")
    for roots in ("sqrt(1 - x)*sqrt(-1 - x)", "sqrt(x - 1)*sqrt(x + 1)", "sqrt(x - 1)"):
        p, q = R("arcsin(x)"), R(roots)
        assert (p + q).derivative("x") == p.derivative("x") + q.derivative("x")
    for first, second in permutations(texts[:2]):
        p, q = ODES(f"y_x - {first}"), ODES(f"y_x - {second}")
        assert p.reduce([q]) == ODES.ideal(q).decompose()[0].reduce(p) == p - q


def test_the_lowest_order_of_a_recurrence_stays():
    p = R("bessel_J(1, x)") * R("u") + R("bessel_J(0, x)")
    assert str(p) == str(R(str(p))) == str(p.reduce(["v"])) == "bessel_J(1, x)*u + bessel_J(0, x)"


def test_memory_stays_flat():
    def slots_after(numbers):
        total = R("u")
        for k in numbers:
            term = R(f"sqrt(x + {k})*exp({k}*t)*v")
            total = total + term - term
        assert str(total) == "u"
        gc.collect()
        return sum(len(space.atoms) for space in gc.get_objects() if isinstance(space, Space))

    assert slots_after(range(1, 100)) >= slots_after(range(100, 400))


if __name__ == "__main__":
    print(json.dumps(answers(int(sys.argv[1]) if sys.argv[1:] else None)))
