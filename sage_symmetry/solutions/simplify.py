"""
Writing a formula briefly, without turning its functions into exponentials.

A :class:`Writer` serves formulas that come from the kernel, and fixes their order. It splits roots and logarithms as
the kernel does, which would change the principal value of a formula found elsewhere; :func:`simplified` is for those.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import partial

from sage_symmetry.closed_forms.expressions import DEAD_ENDS, has_integral, parts
from sage_symmetry.closed_forms.simplify import tidy_by_parts
from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.formulas.functions import TRIGONOMETRIC
from sage_symmetry.formulas.operations import (
    MINUS_ONE,
    ONE,
    add,
    children,
    multiply,
    names_in,
    negate,
    rewritten,
    walk,
    with_values,
)
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.sage_bridge import from_symbolic, to_symbolic
from sage_symmetry.formulas.tree import Arbitrary, Call, Constant, Integral, Name, Number, Power, Product, Sum, Tree
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.polynomials import from_terms, size, split
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.runtime.limits import checkpoint

_TOKEN = re.compile(r"[A-Za-z_]\w*|\d+|[-+*/^(]")
# Longer formulas are not multiplied out.
_MAX_LENGTH = 900
_MAX_TERMS = 150
_EXPANDED = ("exp", "log")


def length(tree: Tree) -> int:
    return len(_TOKEN.findall(to_text(tree)))


def is_negative(tree: Tree) -> bool:
    first = tree.factors[0] if isinstance(tree, Product) else tree
    return isinstance(first, Number) and first.value < 0


def _at_angles(angles: dict[Tree, Tree], node: Tree) -> Tree:
    is_wave = isinstance(node, Call) and node.name in ("sin", "cos") and node.arguments[0] in angles
    return Call(node.name, (angles[node.arguments[0]],)) if is_wave and isinstance(node, Call) else node


def _square_as_secant(node: Tree) -> Tree:
    if not isinstance(node, Power) or node.exponent != Number(Fraction(2)) or not isinstance(node.base, Call):
        return node
    if node.base.name not in ("tan", "tanh"):
        return node
    excess = add([Power(Call(node.base.name.replace("tan", "sec"), node.base.arguments), node.exponent), MINUS_ONE])
    return excess if node.base.name == "tan" else negate(excess)


def _is_integer(tree: Tree) -> bool:
    return isinstance(tree, Number) and tree.value.denominator == 1


class Writer:
    """One space serves all formulas of a solution, so that they agree on the branches of roots and logarithms."""

    def __init__(self, variables: Iterable[str], constants: Collection[str] = ()) -> None:
        self.space = Space(variables)
        self.variables = set(self.space.variables)
        self.constants = constants
        self._known: dict[Tree, Tree] = {}

    def value(self, tree: Tree) -> Rational:
        """Evaluate with all functions but exp and log as arbitrary ones."""

        def hide(node: Tree) -> Tree:
            if isinstance(node, Call) and node.name not in _EXPANDED and names_in([node]):
                return Arbitrary(f" {node.name}", node.arguments, (0,) * len(node.arguments))
            return node

        return evaluate(self.space, rewritten(tree, hide))

    def shown(self, tree: Tree) -> Tree:
        def show(node: Tree) -> Tree:
            checkpoint(work=60)
            if node == Power(Constant("I"), MINUS_ONE):
                return self(node)
            if isinstance(node, Arbitrary | Call | Power):
                node = self._inside(node)
            if isinstance(node, Arbitrary) and node.name.startswith(" "):
                return Call(node.name[1:], node.arguments)
            return self.ordered(node)

        return rewritten(tree, show)

    def _inside(self, node: Tree) -> Tree:
        """The kernel multiplies arguments out; they may read better otherwise."""
        if isinstance(node, Call | Arbitrary):
            arguments = tuple(self(argument) for argument in node.arguments)
            return (
                Call(node.name, arguments) if isinstance(node, Call) else Arbitrary(node.name, arguments, node.orders)
            )
        return node

    def __call__(self, tree: Tree) -> Tree:
        if not children(tree):
            return tree
        if tree not in self._known:
            self._known[tree] = tree
            best = self._known[tree] = self._best(tree)
            self._known.setdefault(best, best)
        return self._known[tree]

    def _best(self, tree: Tree) -> Tree:
        if tree == Power(Constant("I"), MINUS_ONE):
            return negate(Constant("I"))
        try:
            # In the shifted variables a long formula is often a short sum of powers.
            shifted = self._in_shifted_variables(tree)
            if shifted is not None and 3 * length(shifted) < length(tree):
                return shifted
            kept = self.ordered(self._by_parts(tree))
            forms = self._normal_forms(kept)
        except (InputError, UnsupportedError):
            return tree
        if isinstance(kept, Call) and kept.name in TRIGONOMETRIC and not names_in([kept]):
            return forms[0] if forms else kept
        with_secants = rewritten(kept, _square_as_secant) if isinstance(kept, Sum) else kept
        forms += self._normal_forms(with_secants) if with_secants != kept else []
        return min([*forms, kept, *self._with_joined_angles(kept), *([shifted] if shifted else [])], key=length)

    def _normal_forms(self, tree: Tree) -> list[Tree]:
        if length(tree) > _MAX_LENGTH:
            return []
        value = self.value(tree)
        return [*map(self.shown, self._forms(value))] if size(value.num) + size(value.den) <= _MAX_TERMS else []

    def _in_shifted_variables(self, tree: Tree) -> Tree | None:
        """Write a rational function with powers of ``x + C`` as a sum in which ``x + C`` is not multiplied out."""
        nodes = list(walk(tree))
        bases = {node.base for node in nodes if isinstance(node, Power) and isinstance(node.base, Sum)}
        if not isinstance(tree, Sum) or any(isinstance(n, Call | Arbitrary | Integral) for n in nodes):
            return None
        for base in sorted(bases, key=to_text):
            moving = [term for term in base.terms if not names_in([term]).isdisjoint(self.variables)]
            if len(moving) == 1 and isinstance(moving[0], Name):
                x, rest = moving[0].name, add(term for term in base.terms if term not in moving)
                value = self.value(with_values(tree, {x: add([Name(x), negate(rest)])}))
                if size(value.den) == 1 and size(value.num) <= _MAX_TERMS:
                    best = min(self._forms(value), key=length)
                    return rewritten(with_values(best, {x: base}), self.ordered)
        return None

    def _with_joined_angles(self, tree: Tree) -> Iterator[Tree]:
        """The kernel expands ``cos(a + b)``; try the sums and differences of two angles as new ones."""
        waves = [node for node in walk(tree) if isinstance(node, Call) and node.name in ("sin", "cos")]
        angles = sorted({node.arguments[0] for node in waves}, key=to_text)
        if not isinstance(tree, Sum) or len(angles) != 2 or len(waves) < 4 or length(tree) > _MAX_TERMS:
            return
        first, joint = Name(" first"), Name(" joint")
        for sign in (ONE, MINUS_ONE):
            new = {angles[0]: first, angles[1]: add([joint, multiply([sign, first])])}
            old = {first.name: angles[0], joint.name: self(add([angles[1], negate(multiply([sign, angles[0]]))]))}
            space = Space([*self.space.variables, first.name, joint.name])
            changed = rewritten(tree, partial(_at_angles, new))
            joined = Exporter(space).tree(evaluate(space, changed))
            if first.name not in names_in([joined]):
                yield self(with_values(joined, old))

    def _by_parts(self, tree: Tree) -> Tree:
        if isinstance(tree, Sum):
            return add(map(self, tree.terms))
        if isinstance(tree, Product):
            growth = [f.arguments[0] for f in tree.factors if isinstance(f, Call) and f.name == "exp"]
            others = [f for f in tree.factors if not (isinstance(f, Call) and f.name == "exp")]
            return multiply(map(self, [*others, *([Call("exp", (add(growth),))] if growth else [])]))
        if isinstance(tree, Power) and isinstance(tree.base, Power) and _is_integer(tree.exponent):
            return Power(self(tree.base.base), self(multiply([tree.base.exponent, tree.exponent])))
        if isinstance(tree, Power):
            return Power(self(tree.base), self(tree.exponent))
        if isinstance(tree, Integral):
            return Integral(self(tree.integrand), tree.variable)
        tree = self._inside(tree)
        if isinstance(tree, Call) and tree.name in (*TRIGONOMETRIC, "erf", "erfi"):
            opposite = self(negate(tree.arguments[0]))
            if to_text(tree.arguments[0]).startswith("-") and not to_text(opposite).startswith("-"):
                even = tree.name.removesuffix("h") in ("cos", "sec")
                return Call(tree.name, (opposite,)) if even else negate(Call(tree.name, (opposite,)))
        return tree

    def _forms(self, value: Rational) -> list[Tree]:
        space, exporter = self.space, Exporter(self.space)
        forms = [exporter.tree(value), exporter.factored(value)]
        atoms = [(slot, space.atoms[slot]) for slot in Rational(value.num).slots()]
        for chosen in (
            {slot for slot, atom in atoms if atom.variables},
            {slot for slot, atom in atoms if atom.variables and atom.kind > Kind.JET},
            {slot for slot, atom in atoms if atom.kind == Kind.PARAMETER and atom.name in self.constants},
        ):
            groups = split(value.num, chosen)
            if 1 < len(groups) < size(value.num) or len(groups) > 1 and not value.den.is_one():
                order = sorted(groups, key=exporter.monomial_key, reverse=True)
                pieces = [groups[monomial] * from_terms(space.ring, [(monomial, 1)]) for monomial in order]
                forms.append(add(exporter.factored(Rational.of(part, value.den)) for part in pieces))
                if not value.den.is_one():
                    above = add(exporter.factored(Rational(part)) for part in pieces)
                    forms.append(multiply([above, exporter.factored(Rational(value.den).inverse())]))
        return forms

    def ordered(self, tree: Tree) -> Tree:
        if isinstance(tree, Product):
            factors = multiply(map(self._mostly_positive, tree.factors))
            return (
                multiply(sorted(children(factors), key=self._factor_key)) if isinstance(factors, Product) else factors
            )
        if isinstance(tree, Sum):
            terms = sorted(tree.terms, key=self._term_key)
            if len(terms) == 2 and is_negative(terms[0]) and not is_negative(terms[1]):
                terms.reverse()
            return add(terms)
        return tree

    def _mostly_positive(self, factor: Tree) -> Tree:
        base = factor.base if isinstance(factor, Power) and factor.exponent == MINUS_ONE else factor
        if not isinstance(base, Sum) or 2 * sum(map(is_negative, base.terms)) <= len(base.terms):
            return factor
        opposite = self.ordered(add(map(negate, base.terms)))
        return negate(opposite if base is factor else Power(opposite, MINUS_ONE))

    def _factor_key(self, factor: Tree) -> tuple[object, ...]:
        base = factor.base if isinstance(factor, Power) else factor
        names = names_in([base])
        # Names, then polynomials, then functions, then sums of functions.
        has_call = any(isinstance(node, Call | Arbitrary) for node in walk(base))
        shape = 2 * has_call + isinstance(base, Sum)
        moving = not names_in([factor]).isdisjoint(self.variables)
        return (
            moving,
            bool(names),
            not isinstance(base, Name),
            shape,
            names.isdisjoint(self.constants),
            to_text(factor),
        )

    def _term_key(self, term: Tree) -> tuple[object, ...]:
        """Terms in the variables first: functions, then falling powers of the earlier variables."""
        factors = term.factors if isinstance(term, Product) else (term,)
        moving = [factor for factor in factors if not names_in([factor]).isdisjoint(self.variables)]
        powers = dict.fromkeys(self.space.variables, 0.0)
        others = []
        for factor in moving:
            base, exponent = (factor.base, factor.exponent) if isinstance(factor, Power) else (factor, None)
            if isinstance(base, Name) and (exponent is None or isinstance(exponent, Number)):
                powers[base.name] -= 1 if exponent is None else exponent.value
            else:
                others.append(to_text(factor))
        constants = [
            node.name for node in walk(multiply(f for f in factors if f not in moving)) if isinstance(node, Name)
        ]
        first = min((list(self.constants).index(c) for c in constants if c in self.constants), default=-1)
        rest = to_text(multiply(factor for factor in factors if not isinstance(factor, Number)))
        plain = [] if others else list(powers.values())
        return not moving, not others, plain, not names_in([term]), first, others, rest


def simplified(tree: Tree) -> Tree:
    """Return a tidy form, without splitting roots as a writer does. A pole raises ``ZeroDivisionError``."""
    try:
        expression = to_symbolic(tree)
    except (ValueError, RuntimeError) as error:
        raise ZeroDivisionError from error
    if any(part.is_infinity() for part in parts(expression)):
        raise ZeroDivisionError
    try:
        return from_symbolic(expression if has_integral(expression) else tidy_by_parts(expression))
    except InputError as error:
        raise ZeroDivisionError from error
    except DEAD_ENDS:
        return from_symbolic(expression)


def simplified_at(trees: Mapping[str, Tree], values: Mapping[str, Tree]) -> dict[str, Tree]:
    """Put in values, and tidy the formulas that this changes."""
    return {
        name: tree if names_in([tree]).isdisjoint(values) else simplified(with_values(tree, values))
        for name, tree in trees.items()
    }
