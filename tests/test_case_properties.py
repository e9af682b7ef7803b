"""Seeded properties of classifications and nonclassical cases. ``PROPERTY_SCALE`` adds samples."""

import os
import random
import re
from functools import cache

import pytest
from members import by_methods, by_text, formula, vanishes

from sage_symmetry import DifferentialSystem

SCALE = int(os.environ.get("PROPERTY_SCALE", "1"))
NAMES = ["t", "x", "y", "z", "s", "T", "r", "q"]
NUMBERS = ["0", "1", "-1", "2", "-2", "3", "-3", "1/2", "-4/3", "-1/3", "-5", "-15/7"]
SHAPES = ["{a}", "{a}*{v} + {b}", "({v} + {b})^{a}", "exp({a}*{v}) + {b}", "{v}*log({v}) + {a}*{v} + {b}"]
SHAPES += ["{v}^{a} + {b}*{v}", "{v}^2 + {a}*{v} + {b}"]

CLASSES = {
    "u_t = diff(K(u)*u_x, x) + Q(u)": ["K(u)", "Q(u)"],
    "u_t = diff(K(u)*u_x, x) + G(u)*u_x": ["K(u)", "G(u)"],
    "u_t + f(t)*u*u_x + g(t)*u_xxx = 0": ["f(t)", "g(t)"],
    "y'' = x^n*y^m": ["m", "n"],
    "y'' = a*y' + b*y + c*y^2 + d*y^3": ["a", "b", "c", "d"],
    "u_t = diff(u^m*u_x, x) + a*u^n*u_x + b*u^k": ["a", "b", "k", "m", "n"],
    "u_t = u_xx + (abs(a) - 1)*u^2 + (abs(b) + b)*u^3": ["a", "b"],
}
EQUATIONS = [
    "U_A = U_BB + {c}*U^2*(1 - U)",
    "U_A = U_BB + {c}*U*(1 - U)",
    "U_A + {c}*U*U_B = U_BB",
    "U_A + {c}*U*U_B + U_BBB = 0",
    "U_A = diff(U*U_B, B) + {c}*U^2",
    "U_AA = U_BBBB + {c}*diff(U*U_B, B)",
    "V_B = U; V_A = U_B + {c}*U^2",
]


def substituted(text, values):
    pattern = "|".join(rf"(?<![\w']){re.escape(key)}(?![\w'])" for key in values)
    return re.sub(pattern, lambda found: f"({values[found[0]]})", text)


@cache
def table(equation):
    cases = DifferentialSystem(equation).classify()
    # The lines above the generators, which take long to find.
    return cases, ["\n".join([case._heading(), *case._condition_lines()]) for case in cases]


def dimension_of(equation, member):
    independent, dependent = ("x", "y") if equation.startswith("y") else ("x, t", "u")
    return DifferentialSystem(substituted(equation, member), independent, dependent).symmetries().dimension()


def random_member(rng, keys):
    def number():
        return f"({rng.choice(NUMBERS[: rng.choice((3, len(NUMBERS)))])})"

    return {
        key: rng.choice(SHAPES).format(a=number(), b=number(), v=key[2]) if "(" in key else number() for key in keys
    }


@pytest.mark.parametrize("equation", CLASSES)
def test_the_printed_conditions_of_one_row_hold_and_give_the_dimension(equation):
    rng, (cases, texts) = random.Random(equation), table(equation)
    for _ in range(4 + SCALE):
        member = random_member(rng, CLASSES[equation])
        (number,) = [n for n in range(1, len(cases) + 1) if by_text(texts, n, member)]
        assert [n for n, case in enumerate(cases, 1) if by_methods(case, member)] == [number], member
        assert [n for n, case in enumerate(cases, 1) if case.matches(member)] == [number], member
        assert cases[number - 1].dimension() == dimension_of(equation, member), member


@pytest.mark.parametrize("equation", CLASSES)
def test_a_form_lies_in_its_row_exactly_where_its_inequations_hold(equation):
    rng, (cases, _) = random.Random(equation), table(equation)
    forms = [(case, form) for case in cases for form in case.forms() if form.is_explicit()]
    tested = 0
    while tested < 4 + SCALE:
        case, form = rng.choice(forms)
        loose = random_member(rng, [key for key in CLASSES[equation] if key not in form])
        values = loose | random_member(rng, [f"C{index}" for index in range(1, 7)])
        member = {key: formula(str(form[key]), values) for key in CLASSES[equation] if key in form}
        if any(value.has(formula("1/0", {}), formula("0/0", {})) for value in member.values()):
            continue
        member = loose | {key: str(value) for key, value in member.items()}
        if not all(vanishes(p, member) for p in case.conditions() if "abs" in str(p)):
            continue
        tested += 1
        if not any(vanishes(p, values) for p in form.nonzero()):
            assert by_methods(case, member), (form, values)
            assert dimension_of(equation, member) == case.dimension(), (form, values)
        elif case.conditions() and "abs" not in equation:
            assert not case.matches(member), (form, values)


def renamed(rng, template):
    """Return the system with random names for A, B, U and V, declared in a random order."""
    names = dict(zip("AB", rng.sample(NAMES, 2))) | dict(zip("UV", rng.sample(["u", "v", "w", "p"], 2)))
    text = re.sub("[ABUV]", lambda found: names[found[0]], template)
    independent = rng.sample([names["A"], names["B"]], 2)
    dependent = [names[letter] for letter in rng.sample("UV", 2) if letter in template]
    return DifferentialSystem(text, independent, dependent)


@pytest.mark.parametrize("template", EQUATIONS)
def test_names_and_order_change_no_verdict(template):
    rng = random.Random(template)
    for _ in range(1 + SCALE // 20):
        equation = template.format(c=f"({rng.choice(NUMBERS[1:])})")
        systems = [renamed(rng, equation) for _ in range(3)]
        verdicts = {(system.symmetries().dimension(), system.has_nonclassical_symmetries()) for system in systems}
        assert len(verdicts) == 1, systems


@pytest.mark.parametrize(
    "template", ["U_A = diff(K(U)*U_B, B)", "U_A = diff(U^m*U_B, B) + U^n", "U_A = V_B; V_A = U^n*U_B + a*U_BBB"]
)
def test_names_and_order_change_no_row(template):
    rng = random.Random(template)
    tables = set()
    for _ in range(2 + SCALE // 5):
        system = renamed(rng, template)
        rows = [
            (case.dimension(), re.sub(r"\(\w\)", "", str(sorted(map(str, case.conditions())))))
            for case in system.classify()
        ]
        tables.add(tuple(sorted(rows)))
    assert len(tables) == 1
