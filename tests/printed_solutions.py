"""
The residual of a solution as it is printed, by Python's parser and mpmath. This shares nothing with the package.

Each function in a family, and each unknown that is only given implicitly, stands for a polynomial. Newton's method
chooses the coefficients and constants so that the remaining equations hold at one point, to a sufficient order.
"""

import ast
import random
import re
from functools import cache
from itertools import product
from math import comb, factorial

import mpmath
import numpy

mp = mpmath.mp.clone()
mp.dps = 70
_STEP = mp.mpf(10) ** -11
_POINTS = 10


class Unreadable(Exception):
    """The text holds something that this evaluator does not know."""


def _weierstrass(z, g2, g3):
    if not g2 and not g3:
        return 1 / z**2
    e1, e2, e3 = _lattice(g2, g3)
    return e3 + (e1 - e3) / mp.ellipfun("sn", z * mp.sqrt(e1 - e3), m=(e2 - e3) / (e1 - e3)) ** 2


@cache
def _lattice(g2, g3):
    return sorted(mp.polyroots([4, 0, -g2, -g3], maxsteps=200, extraprec=200), key=lambda e: (-e.real, e.imag))


_PLAIN = "exp sin cos tan cot sec csc sinh cosh tanh coth sech csch erf erfi gamma"
_FUNCTIONS = {
    **{name: getattr(mp, name) for name in _PLAIN.split()},
    **{f"arc{name}": getattr(mp, f"a{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"bessel_{kind}": getattr(mp, f"bessel{kind.lower()}") for kind in "JYIK"},
    **{f"jacobi_{a}{b}": lambda z, m, kind=a + b: mp.ellipfun(kind, z, m=m) for a in "scdn" for b in "scdn" if a != b},
    "airy_ai": mp.airyai,
    "airy_bi": mp.airybi,
    "airy_ai_prime": lambda z: mp.airyai(z, derivative=1),
    "airy_bi_prime": lambda z: mp.airybi(z, derivative=1),
    "hypergeometric_M": mp.hyp1f1,
    "hypergeometric_U": mp.hyperu,
    "lambert_w": mp.lambertw,
    "Ei": mp.ei,
    "weierstrass_p": _weierstrass,
    "weierstrass_p_prime": lambda z, g2, g3: mp.diff(lambda s: _weierstrass(s, g2, g3), z),
}


def _bounded(function):
    """Newton's method may stray to where a function takes minutes."""

    def bounded(*arguments):
        if any(abs(argument) > 200 for argument in arguments):
            raise OverflowError
        return function(*arguments)

    return bounded


_KNOWN = {
    **{name: _bounded(function) for name, function in _FUNCTIONS.items()},
    "sqrt": mp.sqrt,
    "log": mp.log,
    "abs": abs,
    "number": mp.mpf,
    "pi": +mp.pi,
    "I": mp.mpc(0, 1),
}


def _parsed(text):
    text = re.sub(r"(\w+)('+)\(", lambda match: f"{match[1]}__{len(match[2])}(", text).replace("^", "**")
    return ast.parse(re.sub(r"(?<![\w.])(\d+)", r"number(\1)", text), mode="eval").body


def _compiled(node):
    return compile(ast.fix_missing_locations(ast.Expression(node)), "printed", "eval")


def _called(node):
    return {part.func.id for part in ast.walk(node) if isinstance(part, ast.Call)}


def _names(node):
    return {part.id for part in ast.walk(node) if isinstance(part, ast.Name)} - set(_KNOWN)


def _split_outside_brackets(text):
    parts, depth = [""], 0
    for character in text:
        depth += {"(": 1, ")": -1}.get(character, 0)
        if character == "," and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts]


@cache
def _orders(count, most):
    return [orders for orders in product(range(most + 1), repeat=count) if sum(orders) <= most]


def _derivative(function, point, orders):
    """Take central differences, one variable after the other."""
    index = next((index for index, order in enumerate(orders) if order), None)
    if index is None:
        return function(point)
    count, others, total = orders[index], (*orders[:index], 0, *orders[index + 1 :]), 0
    for k in range(count + 1):
        moved = (*point[:index], point[index] + (count - 2 * k) * _STEP, *point[index + 1 :])
        total += (-1) ** k * comb(count, k) * _derivative(function, moved, others)
    return total / (2 * _STEP) ** count


class _Scope(dict):
    """The values of the names at a point. The derivatives of a solved unknown are those of its formula."""

    def __init__(self, family, values, point, called):
        super().__init__(zip(family.independent, point))
        self.family, self.given, self.point, self.called = family, values, point, called

    def __missing__(self, key):
        self[key] = _KNOWN[key] if key in _KNOWN else self.given[key] if key in self.given else self._computed(key)
        return self[key]

    def _computed(self, key):
        family, values = self.family, self.given
        name, _, suffix = key.partition("_")
        if key in family.definitions:
            return family.value(family.definitions[key], values, self.point)
        if name in family.formulas and name not in family.functions:
            orders = tuple(suffix.count(x) for x in family.independent)
            return _derivative(lambda at: family.value(family.formulas[name], values, at), self.point, orders)
        own = family.functions[name]
        if key in self.called:
            orders = (int(suffix[1:]),) if suffix else None
            return lambda *arguments: family.polynomial(name, values, arguments, orders)
        if None in own:
            raise Unreadable(key)
        letters = re.findall(r"[A-Za-z]\d*", suffix)
        return family.polynomial(name, values, [self[z] for z in own], [letters.count(z) for z in own])


class Printed:
    """A printed family, beside equations whose derivatives are written as ``u_xt``, with variables of one letter."""

    def __init__(self, text, equations, independent, dependent):
        self.independent, self.dependent = tuple(independent), tuple(dependent)
        self.equations = [_parsed("({}) - ({})".format(*equation.split("="))) for equation in equations]
        self.order = max(self._order(node) for node in self.equations)
        self.formulas, self.definitions, self.remaining, self.conditions, self.nonzero = {}, {}, [], [], []
        self.functions = {}
        for line in text.splitlines():
            self._read(line)
        self.functions |= {name: self.independent for name in self.dependent if name not in self.formulas}
        self._find_functions()
        self._find_auxiliary_functions(text)
        nodes = [*self.equations, *self.formulas.values(), *self.definitions.values(), *self.remaining]
        names = set().union(*map(_names, [*nodes, *self.conditions]))
        bound = {*self.independent, *self.dependent, *self.definitions, *self.functions}
        self.constants = sorted(name for name in names if name.partition("_")[0] not in bound)
        self.nonzero = [node for node in self.nonzero if self._is_readable(node)]
        self._codes = {id(node): (_compiled(node), _called(node)) for node in [*nodes, *self.conditions, *self.nonzero]}

    def _is_readable(self, node):
        known = {*self.independent, *self.dependent, *self.definitions, *self.functions, *self.constants}
        return all(name.partition("_")[0] in known for name in _names(node))

    def _read(self, line):
        if line.startswith("remaining: "):
            self.remaining.append(self._without_integrals(line.removeprefix("remaining: ").removesuffix(" = 0")))
        elif line.startswith("with "):
            for part in _split_outside_brackets(line.removeprefix("with ")):
                self.definitions[part.split(" = ")[0]] = _parsed(part.split(" = ")[1])
        elif line.startswith("where "):
            for part in _split_outside_brackets(line.removeprefix("where ")):
                (self.nonzero if "!=" in part else self.conditions).append(_parsed(re.sub(" !?= 0$", "", part)))
        elif re.match(r"\w+ = ", line):
            self.formulas[line.split(" = ")[0]] = self._without_integrals(line.split(" = ")[1])

    def _without_integrals(self, text):
        """An integral is one more function, with an equation for its derivative."""
        family = self

        class Replace(ast.NodeTransformer):
            def visit_Call(self, node):
                self.generic_visit(node)
                if node.func.id != "integrate":
                    return node
                integrand, variable = node.args
                if _names(integrand) & {*family.independent, *family.dependent} - {variable.id}:
                    raise Unreadable(text)
                name = f"Integral{len(family.functions)}"
                family.functions[name] = (variable.id,)
                family.remaining.append(ast.BinOp(_parsed(f"{name}'({variable.id})"), ast.Sub(), integrand))
                return _parsed(f"{name}({variable.id})")

        return Replace().visit(_parsed(text))

    def _find_functions(self):
        """Give each function the variables at which it is applied."""
        variables = {ast.dump(_parsed(x)): x for x in self.independent}
        variables |= {ast.dump(node): z for z, node in self.definitions.items()}
        for node in (part for tree in [*self.formulas.values(), *self.remaining] for part in ast.walk(tree)):
            if isinstance(node, ast.Call) and node.func.id not in _KNOWN:
                name = node.func.id.partition("__")[0]
                if name == "diff" or "_" in name:
                    raise Unreadable(name)
                own = [variables.get(ast.dump(argument)) or self._defined_as(argument) for argument in node.args]
                self.functions.setdefault(name, tuple(own))

    def _find_auxiliary_functions(self, text):
        """A name that only remaining equations hold is a constant like C1, or a function of the new variables."""
        lines = [line for line in text.splitlines() if not line.startswith(("remaining", "where"))]
        elsewhere = {*re.findall(r"\w+", " ".join(lines)), *self.independent, *self.dependent}
        for name in sorted({name.partition("_")[0] for node in self.remaining for name in _names(node)} - elsewhere):
            if self.definitions and not re.fullmatch(r"C\d+", name):
                self.functions.setdefault(name, tuple(self.definitions))

    def _defined_as(self, argument):
        """Return the similarity variable that an argument is another form of, if there is one."""
        for z, node in self.definitions.items():
            values = {name: mp.mpf(random.Random(name).random()) for name in _names(node) | _names(argument)}
            if abs(eval(_compiled(node), _KNOWN | values) - eval(_compiled(argument), _KNOWN | values)) < 1e-40:
                return z
        return None

    @staticmethod
    def _order(node):
        suffixes = [name.partition("_")[2] for name in _names(node)]
        return max((int(s[1:]) if s[:1] == "_" else len(re.sub(r"\d", "", s)) for s in suffixes), default=0)

    def polynomial(self, name, values, arguments, orders=None):
        total, shifted = 0, [argument - 1 for argument in arguments]
        for powers in _orders(len(arguments), self.order + 1):
            pairs = list(zip(powers, orders or (0,) * len(arguments)))
            if all(power >= order for power, order in pairs):
                term = values[name, powers]
                for argument, (power, order) in zip(shifted, pairs):
                    if power > order:
                        term = term * argument ** (power - order) / factorial(power - order)
                total += term
        return total

    def value(self, node, values, point):
        code, called = self._codes[id(node)]
        return eval(code, {}, _Scope(self, values, point, called))

    def _misses(self, values, point):
        found = [self.value(node, values, point) for node in self.conditions]
        for node in self.remaining:
            for orders in _orders(len(point), max(self.order - self._order(node), 0)):
                found.append(_derivative(lambda at, node=node: self.value(node, values, at), point, orders))
        return found

    def _fitted(self, values, point):
        """Return values at which the family's equations hold, or ``None``."""
        slopes, before = None, numpy.inf
        for _ in range(30):
            misses = self._misses(values, point)
            error = max(map(abs, misses), default=0)
            if error < 1e-17:
                return values
            if error > 1e12:
                return None
            if error > before / 8 or slopes is None:
                moved = [self._misses(values | {key: value + 1e-14}, point) for key, value in values.items()]
                slopes = numpy.array([[complex((a - b) * 1e14) for a, b in zip(row, misses)] for row in moved]).T
            step = numpy.linalg.lstsq(slopes, numpy.array(list(map(complex, misses))), rcond=1e-11)[0]
            step /= max(numpy.linalg.norm(step), 1)
            values, before = {key: value - mp.mpc(change) for (key, value), change in zip(values.items(), step)}, error
            if numpy.abs(step).max(initial=0) < 1e-9 * error:
                return None
        return None

    def verdict(self, seed=0):
        """
        Return "solves" if the residual vanishes at one of some random points, "fails" if at none, and "empty" if the
        family has no member there. Formulas with roots hold on some region only.
        """
        draw, verdict = random.Random(seed), "empty"
        for attempt in range(_POINTS):

            def number(signs=(1,) if attempt < 2 else (1, 1, -1), scale=1 + attempt // 4):
                return mp.mpf(draw.uniform(0.2, 1.3) * draw.choice(signs) * draw.choice((1, scale)))

            point = tuple(number() for _ in self.independent)
            keys = [(name, k) for name, own in self.functions.items() for k in _orders(len(own), self.order + 1)]
            tilt = 0.3j if attempt % 2 and (self.remaining or self.conditions) else 0
            start = {key: number() + tilt for key in [*self.constants, *keys]}
            try:
                values = self._fitted(start, point)
                if values is None or any(abs(self.value(node, values, point)) < 1e-7 for node in self.nonzero):
                    continue
                if all(abs(self.value(node, values, point)) < 1e-10 for node in self.equations):
                    return "solves"
                verdict = "fails"
            except (ArithmeticError, numpy.linalg.LinAlgError, mpmath.libmp.NoConvergence):
                continue
        return verdict
