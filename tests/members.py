"""Deciding the conditions of a classification for a member, from their text and with SymPy alone."""

import re

import sympy

_POINTS = [sympy.Rational(n, 97) for n in (131, 59, 211, 173, 89, 241, 151)]


def formula(text, member):
    """Read a printed expression, with the member's formulas for its parameters and functions of one variable."""
    text = re.sub(
        r"(\w+)('+)\((\w+)\)", lambda found: f"diff({found[1]}({found[3]}), {found[3]}, {len(found[2])})", text
    )
    names = {name: sympy.Symbol(name) for name in re.findall(r"\b[A-Za-z]\w*\b(?!\()", text)} | {
        "e": sympy.E,
        "I": sympy.I,
    }
    for key, value in member.items():
        name, _, variable = key.rstrip(")").partition("(")
        names[name] = sympy.Lambda(sympy.Symbol(variable), sympy.sympify(value)) if variable else sympy.sympify(value)
    return sympy.sympify(text, locals=names)


def vanishes(text, member):
    value = formula(str(text), member)
    symbols = sorted(value.free_symbols, key=str)
    samples = [value.subs(dict(zip(symbols, _POINTS[shift:]))).evalf(60, chop=1e-40) for shift in (0, 2)]
    return all(abs(sample) < 1e-40 for sample in samples)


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
