"""Deciding the conditions of a classification for a member, from their text and with SymPy alone."""

import random
import re
from functools import cache

import mpmath
import sympy
from sympy.core.function import AppliedUndef


@cache
def _parsed(text):
    text = re.sub(r"(\w+)('+)\((\w+)\)", lambda m: f"diff({m[1]}({m[3]}), {m[3]}, {len(m[2])})", text)
    names = {name: sympy.Symbol(name) for name in re.findall(r"\b[A-Za-z]\w*\b(?!\()", text)}
    functions = {name: sympy.Function(name) for name in re.findall(r"\b([A-Za-z])\(", text)}
    return sympy.sympify(text, locals={**names, **functions, "e": sympy.E, "I": sympy.I, "arctan": sympy.atan})


def formula(text, member):
    """Read a printed expression, with the member's formulas for its parameters and undifferentiated functions."""
    return _parsed(text).xreplace({_parsed(key): _parsed(value) for key, value in member.items()})


@cache
def _compiled(text):
    """Return the symbols, functions and derivatives in an expression, and the expression as a function of them."""
    value = _parsed(text)
    atoms = sorted(value.atoms(sympy.Symbol, AppliedUndef, sympy.Derivative), key=str)
    dummies = [sympy.Dummy() for _ in atoms]
    return atoms, sympy.lambdify(dummies, value.xreplace(dict(zip(atoms, dummies))), "mpmath")


def _at(text, point, member):
    atoms, function = _compiled(text)
    return function(*(_atom_at(atom, point, member) for atom in atoms))


def _atom_at(atom, point, member):
    key, order = (str(atom.expr), atom.derivative_count) if atom.is_Derivative else (str(atom), 0)
    if key not in member:
        return mpmath.mpf(random.Random(f"{atom} {point}").uniform(0.5, 2))
    if not order:
        return _at(member[key], point, {})
    return _at(_derivative(member[key], atom.variables[0], order), point, {})


@cache
def _derivative(text, variable, order):
    return str(_parsed(_derivative(text, variable, order - 1)).diff(variable)) if order else text


def vanishes(text, member):
    """Whether an expression is zero to 100 digits at two random points. Functions have one variable."""
    with mpmath.workdps(300):
        return all(abs(_at(str(text), point, member)) < 1e-100 for point in range(2))


def are_proportional(first, second):
    """Whether two equations differ by a factor in the variables and ``u_x``, by two points that agree in those."""
    symbols = sorted(_parsed(str(first)).free_symbols | _parsed(str(second)).free_symbols, key=str)
    ratios = []
    for point in range(2):
        values = {
            z: random.Random(f"{z} {point if re.search('_(t|..)', str(z)) else 0}").uniform(0.5, 2) for z in symbols
        }
        ratios.append(complex((_parsed(str(first)) / _parsed(str(second))).subs(values)))
    return abs(ratios[0] / ratios[1] - 1) < 1e-9


def by_methods(case, member):
    return all(vanishes(p, member) for p in case.conditions()) and not any(vanishes(p, member) for p in case.nonzero())


def _line_holds(line, member):
    if line.startswith("where "):
        return not any(vanishes(part, member) for part in line[6:].removesuffix(" != 0").split(" != 0, "))
    if line.startswith("except where "):
        return not all(_line_holds(part, member) for part in line[13:].split(" and "))
    return vanishes(line[:-4], member) if line.endswith(" = 0") else bool(formula(line, member))


def by_text(texts, number, member):
    """Whether the member lies in a case, by the lines above its generators and by the cases that these cite."""
    heading, *lines = texts[number - 1].splitlines()
    for line in lines:
        if line.startswith(("for ", "X1 =", "family", "assuming", "not ", "on the region", "the last")):
            break
        if not _line_holds(line, member):
            return False
    cited = re.findall(r"\d+", heading.partition("outside")[2])
    return not any(by_text(texts, int(other), member) for other in cited)
