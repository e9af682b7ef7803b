"""Real and imaginary parts as one short complex formula: ``-v + I*u`` becomes ``I*psi``."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from sage_symmetry.formulas.operations import (
    HALF,
    MINUS_ONE,
    ONE,
    ZERO,
    add,
    children,
    multiply,
    negate,
    rewritten,
    walk,
    with_values,
)
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import (
    Arbitrary,
    Call,
    Constant,
    Diff,
    Integral,
    Jet,
    Name,
    Number,
    Power,
    Product,
    Sum,
    Tree,
)
from sage_symmetry.jets.complex.parts import IMAGINARY_UNIT, Parts, is_integer
from sage_symmetry.kernel import elementary
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Space

# Stands for I in exponents, where the kernel would turn it into sines and cosines. No user can write this name.
_TURN = Name("#")


def _is_rational(node: Tree) -> bool:
    return isinstance(node, Sum | Product | Number | Constant) or (
        isinstance(node, Power) and is_integer(node.exponent)
    )


def _with_children(node: Tree, new: list[Tree]) -> Tree:
    match node:
        case Sum():
            return add(new)
        case Product():
            return multiply(new)
        case Power():
            return Power(*new)
        case Call() | Arbitrary():
            return replace(node, arguments=tuple(new))
        case Diff():
            return replace(node, operand=new[0])
        case Integral():
            return replace(node, integrand=new[0])
    return node


def _as_exponentials(node: Call) -> Tree:
    forward, backward = (Call("exp", (multiply([sign, _TURN, node.arguments[0]]),)) for sign in (ONE, MINUS_ONE))
    if node.name == "cos":
        return multiply([HALF, add([forward, backward])])
    return multiply([HALF, IMAGINARY_UNIT, add([backward, negate(forward)])])


def _as_power(factor: Tree) -> tuple[Tree, int]:
    if isinstance(factor, Power) and isinstance(factor.exponent, Number) and is_integer(factor.exponent):
        return factor.base, int(factor.exponent.value)
    return factor, 1


def _with_moduli(node: Tree) -> Tree:
    """A rule that writes ``psi^2*conjugate(psi)`` as ``abs(psi)^2*psi``, and powers of ``abs(psi)^2`` as one power."""
    match node:
        case Power(Power(Call("abs") as modulus, inner), outer):
            exponent = multiply([inner, outer])
            return modulus if exponent == ONE else Power(modulus, exponent)
    if not isinstance(node, Product):
        return node
    powers: dict[Tree, int] = {}
    for base, count in map(_as_power, node.factors):
        powers[base] = powers.get(base, 0) + count
    moduli: list[Tree] = []
    for base, count in powers.items():
        other = powers.get(mirrored := Call("conjugate", (base,)), 0)
        if count * other > 0:
            common = min(count, other, key=abs)
            powers[base], powers[mirrored] = count - common, other - common
            moduli.append(Power(Call("abs", (base,)), Number(Fraction(2 * common))))
    if not moduli:
        return node
    rest = [base if n == 1 else Power(base, Number(Fraction(n))) for base, n in powers.items() if n]
    constant = [factor for factor in rest if not any(isinstance(part, Jet) for part in walk(factor))]
    return multiply([*constant, *moduli, *(factor for factor in rest if factor not in constant)])


def _order(term: Tree) -> int:
    return max((len(node.variables) for node in walk(term) if isinstance(node, Jet)), default=0)


def _without_unit(term: Tree) -> Tree | None:
    factors = term.factors if isinstance(term, Product) else (term,)
    return multiply(f for f in factors if f != IMAGINARY_UNIT) if factors.count(IMAGINARY_UNIT) == 1 else None


def _arranged(node: Tree) -> Tree:
    if isinstance(node, Product) and (rest := _without_unit(node)) is not None:
        return multiply([IMAGINARY_UNIT, rest])
    if isinstance(node, Sum):
        return Sum(tuple(sorted(node.terms, key=_order, reverse=True)))
    if isinstance(node, Call) and node.name == "exp" and isinstance(exponent := node.arguments[0], Sum):
        phase = [part for term in exponent.terms if (part := _without_unit(term)) is not None]
        growth = [term for term in exponent.terms if _without_unit(term) is None]
        return Call("exp", (add([*growth, multiply([IMAGINARY_UNIT, add(phase)])]),)) if phase else node
    return node


def arranged(tree: Tree) -> Tree:
    """Put ``I`` first in products and before whole phases, and the highest derivatives first in sums."""
    return rewritten(tree, _arranged)


def _length(tree: Tree) -> int:
    return len(to_text(tree).replace("conjugate", "conj"))


class Joiner:
    """
    Writes formulas in the real parts in terms of the complex unknowns.

    The arithmetic takes every function as a symbol, so each candidate is equal to the given formula on any branch.
    """

    def __init__(self, variables: tuple[str, ...], parts: Mapping[str, tuple[str, str]]) -> None:
        self._variables = variables
        self._owners = {
            part: (name, side) for name, pair in parts.items() for part, side in zip(pair, ("real", "imag"))
        }

    def __call__(self, z: Parts) -> Tree:
        return arranged(min(self._candidates(z.whole()), key=_length))

    def _candidates(self, tree: Tree) -> Iterator[Tree]:
        nodes = list(walk(tree))
        holds_parts = any(isinstance(node, Jet | Name) and node.name in self._owners for node in nodes)
        if holds_parts or IMAGINARY_UNIT in nodes:
            yield from self._simplified(tree, exponentials=False)
            if any(isinstance(node, Call) and node.name in ("sin", "cos") for node in nodes):
                yield from self._simplified(tree, exponentials=True)
        yield rewritten(tree, self._named_part)

    def _named_part(self, node: Tree) -> Tree:
        if not isinstance(node, Jet | Name) or node.name not in self._owners:
            return node
        name, side = self._owners[node.name]
        return Call(side, (Jet(name, node.variables if isinstance(node, Jet) else ()),))

    def _simplified(self, tree: Tree, exponentials: bool) -> Iterator[Tree]:
        space = Space(self._variables)
        stand_ins: dict[Tree, Name] = {}

        def stand_in(node: Tree) -> Name:
            if node not in stand_ins:
                stand_ins[node] = Name(f"#{len(stand_ins)}")
                space.variable(stand_ins[node].name)
            return stand_ins[node]

        def skeleton(node: Tree) -> Tree:
            if isinstance(part := self._named_part(node), Call) and part is not node:
                mirrored, value = stand_in(Call("conjugate", part.arguments)), stand_in(part.arguments[0])
                if part.name == "real":
                    return multiply([HALF, add([value, mirrored])])
                return multiply([HALF, IMAGINARY_UNIT, add([mirrored, negate(value)])])
            if _is_rational(node) or isinstance(node, Name):
                return _with_children(node, [skeleton(child) for child in children(node)])
            if isinstance(node, Power) and all(isinstance(child, Number) for child in children(node)):
                return node
            if isinstance(node, Call) and node.name in ("exp", "sin", "cos") and IMAGINARY_UNIT not in walk(node):
                argument = written_inside(node)
                if node.name == "exp":
                    return Call("exp", (argument,))
                if exponentials:
                    return _as_exponentials(Call(node.name, (argument,)))
            return stand_in(_with_children(node, [self(Parts(child)) for child in children(node)]))

        def written_inside(node: Call) -> Tree:
            """Return an exponent in which the kernel meets no ``I``."""
            (argument,) = node.arguments
            if any(isinstance(part, Jet | Name) and part.name in self._owners for part in walk(argument)):
                return stand_in(self(Parts(argument)))
            return opaque(argument)

        def opaque(node: Tree) -> Tree:
            if _is_rational(node) or isinstance(node, Name):
                return _with_children(node, [opaque(child) for child in children(node)])
            return stand_in(node)

        value = evaluate(space, skeleton(tree))
        meanings: dict[Tree, Tree] = {name: node for node, name in stand_ins.items()}

        def restored(node: Tree) -> Tree:
            if isinstance(node, Call) and node.name == "exp" and _TURN in walk(node):
                return _oscillation(space, node.arguments[0])
            return node

        for written in _forms(space, value):
            written = rewritten(rewritten(written, restored), lambda node: meanings.get(node, node))
            yield rewritten(written, _with_moduli)


def _oscillation(space: Space, exponent: Tree) -> Tree:
    """Write the exponential with one factor ``I`` before its whole phase."""
    growth, total = (evaluate(space, with_values(exponent, {_TURN.name: value})) for value in (ZERO, ONE))
    exporter = Exporter(space)
    phase = min(exporter.tree(total - growth), exporter.factored(total - growth, numerator=False), key=_length)
    return Call("exp", (add([exporter.tree(growth), multiply([IMAGINARY_UNIT, phase])]),))


def _forms(space: Space, value: Rational) -> Iterator[Tree]:
    """Yield the value expanded and factored, also with a factor ``I`` taken out."""
    exporter = Exporter(space)
    unit = elementary.imaginary_unit(space)
    # A common factor with complex coefficients only cancels once the denominator is real.
    real, imaginary = elementary.real_and_imaginary(space, value)
    for form in dict.fromkeys([value, real + unit * imaginary]):
        yield exporter.tree(form)
        yield exporter.factored(form, numerator=False)
        yield exporter.factored(form)
        yield multiply([IMAGINARY_UNIT, exporter.factored(space.normal(-unit * form))])
