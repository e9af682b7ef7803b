"""The real values of some constants at which formulas vanish identically. The constants may be exponents."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.qqbar import AA
from sage.rings.rational_field import QQ

from sage_symmetry.formulas.tree import Tree
from sage_symmetry.kernel import elementary
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.polynomials import (
    Poly,
    coefficients,
    content,
    degree,
    factors,
    from_terms,
    resultant,
    size,
    slots,
    split,
    terms,
)
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import degeneracies, varying_slots
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.runtime.limits import checkpoint

# So many resultants are taken in a row before a nonlinear system is given up.
_MAX_RESULTANTS = 3
# The products of the numbers of terms, and of the total degrees, of two equations whose resultant is taken.
_MAX_TERM_PAIRS, _MAX_DEGREE = 400, 40
# So many of the shortest equations are factored in search of one that can be solved.
_CANDIDATES = 4


@dataclass(frozen=True)
class _Constraints:
    """Equations and inequations for the constants that have no ``values`` yet."""

    space: Space
    equations: Sequence[Poly]
    nonzero: Sequence[Poly]
    values: dict[str, Rational]
    resultants: int = 0

    def at(self, name: str, value: Rational) -> _Constraints | None:
        """Return the system with one more value, or ``None`` if that is a pole or is ruled out."""
        space = Space(self.space.variables)
        image = Substitution(self.space, space)(value)
        move = Substitution(self.space, space, {name: image})
        try:
            nonzero = [move.of_poly(p).num for p in self.nonzero]
            if not all(nonzero):
                return None
            values = {other: move(known) for other, known in self.values.items()} | {name: image}
            return _Constraints(space, [move.of_poly(p).num for p in self.equations], nonzero, values)
        except ZeroDivisionError:
            return None


class ConstantSolver:
    """
    Solves for the ``unknowns``, the earlier ones by preference. All other names are generic.

    An identity holds where the coefficients of its independent functions vanish, or where exponents or bases meet so
    that those functions are dependent. ``is_complete`` turns false if some real solutions may have been missed.
    """

    def __init__(self, unknowns: Sequence[str]) -> None:
        self.unknowns, self.is_complete = list(unknowns), True

    def solutions(
        self, space: Space, equations: Sequence[Poly], nonzero: Sequence[Poly] = ()
    ) -> Iterator[dict[str, Tree]]:
        """Yield values for some of the unknowns, in the others. They may overlap."""
        for system in self._solve(_Constraints(space, equations, nonzero, {})):
            yield {name: to_tree(system.space, value) for name, value in system.values.items()}

    def _unknowns_in(self, space: Space, p: Poly) -> list[int]:
        present = {space.atoms[s].name: s for s in space.closure(slots(p)) if space.atoms[s].kind == Kind.PARAMETER}
        return [present[name] for name in self.unknowns if name in present]

    def _solve(self, system: _Constraints) -> Iterator[_Constraints]:
        checkpoint()
        space = system.space
        constant: list[Poly] = []
        mixed: list[Poly] = []
        for given in system.equations:
            if p := space.lift(space.reduce_jointly([given])[0]):
                functions = {s for s in varying_slots(space, [p], space.variables) if space.atoms[s].kind > Kind.JET}
                if len(split(p, functions)) > 1:
                    mixed.append(p)
                else:
                    constant += _coefficients(space, p)
        if constant:
            yield from self._solve_constant(replace(system, equations=mixed), list(dict.fromkeys(constant)))
        elif mixed:
            p, *others = sorted(mixed, key=size)
            yield from self._solve(replace(system, equations=[*_coefficients(space, p), *others]))
            monomials = sorted(split(p, varying_slots(space, [p], space.variables)))
            meetings = degeneracies(space, monomials, set(map(space.variable, space.variables)))
            yield from self._on_each(replace(system, equations=mixed), meetings)
        else:
            yield system

    def _solve_constant(self, system: _Constraints, polys: list[Poly]) -> Iterator[_Constraints]:
        space = system.space
        if not all(self._unknowns_in(space, p) for p in polys):
            return
        common = content(polys)
        if len(polys) > 1 and not common.is_constant():
            yield from self._on_each(system, [factor for factor, _ in factors(common)])
            yield from self._solve_constant(
                replace(system, nonzero=[*system.nonzero, common]), [p // common for p in polys]
            )
            return
        shortest = sorted(polys, key=lambda p: (len(self._unknowns_in(space, p)), size(p)))[:_CANDIDATES]
        choices = ([factor for factor, _ in factors(p)] for p in shortest)
        chosen = min(choices, key=lambda parts: sum(self._linear_unknown(space, p) is None for p in parts))
        yield from self._on_each(replace(system, equations=[*polys, *system.equations]), chosen)

    def _on_each(self, system: _Constraints, alternatives: Sequence[Poly]) -> Iterator[_Constraints]:
        """Solve the system on the zeros of each irreducible polynomial, apart from those of the earlier ones."""
        for index, factor in enumerate(alternatives):
            if self._unknowns_in(system.space, factor):
                yield from self._on_zeros(replace(system, nonzero=[*system.nonzero, *alternatives[:index]]), factor)

    def _linear_unknown(self, space: Space, p: Poly) -> int | None:
        inside = {slot for other in slots(p) if space.atoms[other].arguments for slot in space.atoms[other].support}
        linear = [slot for slot in self._unknowns_in(space, p) if slot not in inside and degree(p, slot) == 1]
        return min(linear, key=lambda slot: not coefficients(p, slot)[1].is_constant(), default=None)

    def _with_value(self, system: _Constraints, slot: int, value: Rational) -> Iterator[_Constraints]:
        if (smaller := system.at(system.space.atoms[slot].name, value)) is not None:
            yield from self._solve(smaller)

    def _on_zeros(self, system: _Constraints, p: Poly) -> Iterator[_Constraints]:
        space, present = system.space, slots(p)
        atom = space.atoms[present[0]]
        if any(space.lift(p).divides(space.lift(q)) for q in system.nonzero):
            return
        if (slot := self._linear_unknown(space, p)) is not None:
            rest, slope = coefficients(p, slot)
            yield from self._with_value(system, slot, Rational.of(-rest, slope))
            if not slope.is_constant():
                yield from self._solve(replace(system, equations=[slope, rest, *system.equations]))
        elif size(p) == 1 and atom.name in ("exp", "root", "log"):
            if atom.name != "exp":
                inner = atom.arguments[0] - 1 if atom.name == "log" else atom.arguments[0]
                yield from self._on_each(system, [factor for factor, _ in factors(inner.num)])
        elif len(present) == 1 and atom.kind == Kind.PARAMETER:
            for root in self._real_roots(space, p, present[0]):
                yield from self._with_value(system, present[0], root)
        elif size(p) > 1 and all(value > 0 and not any(k % 2 for _, k in powers) for powers, value in terms(p)):
            squares = [from_terms(space.ring, [term]) for term in terms(p)]
            yield from self._solve(replace(system, equations=[*squares, *system.equations]))
        else:
            yield from self._by_resultant(system, p)

    def _real_roots(self, space: Space, p: Poly, slot: int) -> list[Rational]:
        if not PolynomialRing(QQ, "c")([part.constant_coefficient() for part in coefficients(p, slot)]).roots(AA):
            return []
        if degree(p, slot) > 2:
            self.is_complete = False
            return []
        c, b, a = map(Rational, coefficients(p, slot))
        root = elementary.sqrt(space, b * b - a * c * 4)
        return [(root - b) / (a * 2), (-root - b) / (a * 2)]

    def _by_resultant(self, system: _Constraints, p: Poly) -> Iterator[_Constraints]:
        """Eliminate an unknown between a nonlinear factor and another equation."""
        space, p = system.space, system.space.lift(p)
        others = [q for q in map(space.lift, system.equations) if not p.divides(q)]
        short = [q for q in others if size(p) * size(q) <= _MAX_TERM_PAIRS and p.degree() * q.degree() <= _MAX_DEGREE]
        short = [q for q in short if not space.variables_of(q)]
        pairs = [
            (slot, q) for slot in self._unknowns_in(space, p) for q in short if degree(p, slot) and degree(q, slot)
        ]
        if not pairs or system.resultants >= _MAX_RESULTANTS:
            self.is_complete = False
            return
        slot, q = min(pairs, key=lambda pair: (len({*slots(pair[1]), *slots(p)}), size(pair[1])))
        eliminant = resultant(p, q, space.poly(slot))
        smaller = replace(system, equations=[p, *others], resultants=system.resultants + 1)
        yield from self._on_each(smaller, [factor for factor, _ in factors(eliminant)])


def _coefficients(space: Space, p: Poly) -> list[Poly]:
    return list(split(p, varying_slots(space, [p], space.variables)).values())
