"""Printed classification tables: their lines against the literature, and each line against ``symmetries()``."""

import re
import tomllib
from functools import cache
from itertools import product
from pathlib import Path

import pytest
from members import are_proportional
from sage.all import SR, Infinity, dumps, latex, loads

from sage_symmetry import DifferentialSystem
from sage_symmetry.errors import InputError, UndecidedError
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.sage_bridge import from_symbolic

PROBLEMS = tomllib.loads((Path(__file__).parents[1] / "benchmarks" / "tables.toml").read_text())["problem"]
CLASSES = {problem["id"]: problem for problem in PROBLEMS if "lines" in problem}
SLOW = ("diffusion-source", "diffusion-convection", "emden-fowler", "barotropic-gas")
NAMES = [pytest.param(name, marks=pytest.mark.slow) if name in SLOW else name for name in CLASSES]
# Values of the constants at which no class has a special case.
GENERIC = {"n": "7", "m": "5", "a": "3"}


@cache
def classified(name):
    return DifferentialSystem(CLASSES[name]["equations"], nonzero=CLASSES[name].get("nonzero", ())).classify()


def at(text, values):
    return re.sub(r"\b[a-z]+\b", lambda match: f"({values[match[0]]})" if match[0] in values else match[0], text)


def by_name(form):
    # Sage prints e^u, which it reads back as a power of a variable once any test has made one of that name.
    return {str(key).partition("(")[0]: to_text(from_symbolic(value)) for key, value in form.items()}


def samples(form):
    signs = ("1", "-1") if "epsilon" in str(form) else ("1",)
    return [{name: at(text, {**GENERIC, "epsilon": sign}) for name, text in form.items()} for sign in signs]


def member(name, formulas):
    equations = CLASSES[name]["equations"]
    for function, text in formulas.items():
        equations = [re.sub(rf"\b{function}\(\w+\)", f"({text})", equation) for equation in equations]
    whole = DifferentialSystem(CLASSES[name]["equations"])
    return DifferentialSystem(equations, whole.independent_variables(), whole.dependent_variables())


@cache
def at_points(text):
    value = SR(text)
    return [value.subs(dict.fromkeys(value.variables(), point)).n() for point in (0.7, 1.9, 2.3)]


def are_equal(first, second):
    """Compare formulas in one variable at three points."""
    if first.keys() != second.keys():
        return False
    return all(abs(a - b) < 1e-9 for name in first for a, b in zip(at_points(first[name]), at_points(second[name])))


@pytest.mark.parametrize("name", NAMES)
def test_the_published_lines_are_among_the_normal_forms(name):
    found = [(by_name(form), case.dimension()) for case in classified(name) for form in case.normal_forms()]
    assert len(found) == CLASSES[name].get("count", len(found))
    for line, dimension in CLASSES[name]["lines"]:
        own = [sample for form, size in found if float(size) == dimension for sample in samples(form)]
        for sample in samples(line):
            assert any(are_equal(sample, other) for other in own), line


@pytest.mark.parametrize("name", NAMES)
def test_each_normal_form_has_the_symmetries_of_its_case(name):
    for case in classified(name):
        for sample in (sample for form in case.normal_forms() for sample in samples(by_name(form))):
            assert case.matches(sample)
            assert member(name, sample).symmetries().dimension() == case.dimension()


def printed_lines(text):
    """Return the common generators, and the label, form, dimension and generators of each line."""
    rows = text.splitlines()
    start = next(index for index, row in enumerate(rows) if row.startswith("Case "))
    cuts = [0, *(match.start() for match in re.finditer(r"(?<=  )\S", rows[start])), None]
    lines = []
    for row in rows[start + 1 :]:
        if not re.match(r"\d| ", row):
            break
        cells = [row[a:b].strip() for a, b in zip(cuts, cuts[1:])]
        lines.append(cells if cells[0] else [f"{old} {new}".strip() for old, new in zip(lines.pop(), cells)])
    return " ".join(rows[:start]).partition(": ")[2], lines


@pytest.mark.parametrize("name", NAMES)
def test_each_printed_line_is_true_by_itself(name):
    text = str(classified(name))
    assert len(text.splitlines()) <= 50 and max(map(len, text.splitlines())) <= 122
    common, lines = printed_lines(text)
    for _, form, dimension, generators in lines:
        formulas = dict(re.findall(r"(\w+)(?:\(\w+\))? = ([^,]+)", form))
        fields = [field for field in f"{common};{generators}".split(";") if "d/d" in field and "(x, t" not in field]
        fields = [field for field in fields if "where" not in field]
        for sign in ("1", "-1") if "epsilon" in form else () if "conditions" in form else ("1",):
            values = {**GENERIC, "epsilon": sign}
            system = member(name, {function: at(formula, values) for function, formula in formulas.items()})
            assert all(system.is_symmetry(at(field, values)) for field in fields), form
            assert dimension == "oo" or len(fields) == int(dimension)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("equation", "constants"),
    [("u_t = (K(u)*u_x)_x", "n"), ("u_t = (K(u)*u_x)_x + f(u)*u_x", "m n"), ("u_t = (u^m*u_x)_x + u^n", "m n")],
)
def test_a_line_excludes_exactly_the_values_of_other_cases(equation, constants):
    cases = DifferentialSystem(equation, nonzero=["K(u)"] if "K" in equation else []).classify()
    for label, form, _, _ in printed_lines(str(cases))[1]:
        formulas = dict(re.findall(r"(\w+)(?:\(\w+\))? = ([^,]+)", form))
        free = [name for name in constants.split() if re.search(rf"\b{name}\b", form) and name not in formulas]
        if "arbitrary" in form or not free:
            continue
        clauses = re.findall(r"(\w|\(\w, \w\)) != (.*?)(?=, (?:\w|\(\w, \w\)) !=|$)", form)
        for point in product(("0", "1", "-2", "-4/3", "-1/3"), repeat=len(free)):
            values = dict(zip(free, point))
            is_excluded = any(
                re.sub(r"\w", lambda match, values=values: values[match[0]], names)
                in re.findall(r"\(.*?\)|[^, ]+", listed)
                for names, listed in clauses
            )
            given = {name: at(text, values) for name, text in formulas.items()} | ({} if "K" in equation else values)
            assert cases[int(label.rstrip("abcdef")) - 1].matches(given) != is_excluded, (form, values)


@pytest.mark.slow
def test_missing_forms_are_admitted():
    cases = classified("emden-fowler")
    assert [bool(case.normal_forms().remarks()) for case in cases] == [False, True, True, False]
    assert str(cases).count("forms may be missing") == 2 and not cases[1].forms()[-1].is_explicit()
    assert "missing" not in str(classified("diffusion-source")) + str(classified("filtration"))


@pytest.mark.slow
def test_forms_come_from_the_classifying_equations_where_the_solver_fails():
    (form,) = classified("heat-potential")[1].forms()
    assert (SR(form["V"]) - SR("C1/(x + C2)^2 + C3*(x + C2)^2 + C4")).simplify_full() == 0
    assert "arctan" in str(classified("filtration")[1].forms())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "given", "normal"),
    [
        ("diffusion", {"K": "3*(2*u + 1)^5"}, {"K": "u^5"}),
        ("diffusion", {"K": "-4*exp(3*u)"}, {"K": "exp(u)"}),
        ("diffusion", {"K": "sqrt(1 - u)"}, {"K": "sqrt(u)"}),
        ("diffusion-source", {"K": "2", "f": "-3*(u + 2)*log(2*u + 4) + u + 2"}, {"K": "1", "f": "-u*log(u)"}),
        ("diffusion-convection", {"K": "exp(2*u)", "f": "3*u + 1"}, {"K": "exp(u)", "f": "u"}),
        ("heat-potential", {"V": "2/(x - 1)^2 - 4*(x - 1)^2 + 7"}, {"V": "2/x^2 - x^2"}),
        ("heat-potential", {"V": "1 - 8*x"}, {"V": "x"}),
        ("filtration", {"F": "3/(u_x^2 + 2*u_x + 5)"}, {"F": "1/(1 + u_x^2)"}),
        ("filtration", {"F": "u_x/(u_x + 1)^3"}, {"F": "u_x^(-3)"}),
        ("filtration", {"F": "4/(u_x + 3)^2"}, {"F": "1"}),
        ("wave-source", {"f": "-2*exp(-u)"}, {"f": "exp(u)"}),
        ("emden-fowler", {"f": "x^(-5)"}, {"f": "1"}),
        ("variable-kdv", {"f": "t", "g": "t^5/4"}, {"f": "1", "g": "t^2"}),
        ("variable-kdv", {"f": "exp(t)", "g": "exp(2*t)"}, {"f": "1", "g": "1"}),
    ],
    ids=str,
)
def test_the_transformation_takes_a_member_to_its_normal_form(name, given, normal):
    (case,) = [case for case in classified(name) if case.matches(given)]
    form, variables = case.normalize(given)
    assert are_equal(by_name(form), normal)
    (moved,) = member(name, given).change_variables(variables).equations()
    (expected,) = member(name, normal).equations()
    assert are_proportional(moved, expected)


def test_parameters_are_normalised_too():
    cases = DifferentialSystem("u_t = D*u_xx + a*u^n", nonzero=["D", "a"]).classify()
    assert [by_name(form) for form in cases[0].normal_forms()] == [{"D": "1", "a": "epsilon"}]
    form, _ = cases[0].normalize({"D": "-2", "a": "3", "n": "3"})
    assert by_name(form) == {"D": "1", "a": "-1", "n": "3"}


def test_no_normal_form_leaves_the_class():
    """The shift that would remove the constant of ``f`` ends in the members that are ruled out."""
    cases = DifferentialSystem("u_t = u_xx + f(u)*u_x", nonzero=["f(u)"]).classify()
    (form,) = cases[-1].normal_forms()
    assert cases[-1].dimension() is Infinity and form["f"] != 0


def test_bad_members_are_refused():
    cases = classified("diffusion")
    with pytest.raises(InputError, match="does not lie"):
        cases[1].normalize({"K": "1 + u^2"})
    with pytest.raises(UndecidedError, match="sign of A"):
        cases[1].normalize({"K": "A*u^2"})


def test_a_table_is_typeset_saved_and_still_a_list():
    cases = DifferentialSystem("u_t = (K(u)*u_x)_x", nonzero=["K(u)"]).classify()
    assert cases._repr_html_().count("<tr>") == 6 and r"n \neq 0" in latex(cases)
    assert str(loads(dumps(cases))) == str(cases)
    # Its numbers would no longer be true.
    del cases[1]
    assert str(cases).startswith("Case 1:")
