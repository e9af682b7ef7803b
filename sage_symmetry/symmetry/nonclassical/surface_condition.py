"""
The nonclassical symmetry condition (Clarkson and Mansfield, SIAM J. Appl. Math. 54 (1994) 1693, section 2.3).

In case ``k`` the invariant surface conditions eliminate every derivative by the ``k``-th variable. What is left
of the system lives on a slice, and the field must preserve the algebraic ideal that it generates there with its
derivatives along the slice, up to the system's order. No further integrability conditions are added.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from itertools import combinations

from sage_symmetry.elimination.groebner import block_groebner_basis
from sage_symmetry.errors import UnsupportedError
from sage_symmetry.jets.manifold import is_derivative
from sage_symmetry.jets.model import Model, functions_as_unknowns, jet_name
from sage_symmetry.kernel.derivation import Derivation, jet_variables, total_derivative
from sage_symmetry.kernel.division import quotient
from sage_symmetry.kernel.polynomials import (
    Monomial,
    Poly,
    content,
    degree,
    factors,
    gcd,
    leading_coefficient,
    monic,
    multiply,
    size,
    slots,
    split,
)
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import are_independent, degeneracies
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.runtime.limits import checkpoint


class Slice:
    """
    The system reduced by the invariant surface conditions of a field whose coefficient of ``axis`` is 1.

    ``space`` has the dependent variables as variables, and gains their derivatives as further ones. ``simplify``
    reduces a polynomial by whatever is known about the coefficients. After construction:

    - ``relations`` are the consequences that hold no derivative;
    - ``divisors`` are the leading coefficients of the Groebner basis, which were taken as nonzero;
    - ``denominators`` must be nonzero for the reduced equations to be defined.
    """

    def __init__(
        self,
        model: Model,
        space: Space,
        axis: str,
        coefficients: Mapping[str, Rational],
        values: Mapping[str, Rational] | None = None,
        simplify: Callable[[Poly], Poly] | None = None,
    ) -> None:
        self.model, self.space, self.axis, self.coefficients = model, space, axis, coefficients
        self.simplify = simplify or (lambda p: space.reduce(p)[0])
        self.relations: list[Poly] = []
        self.divisors: list[Poly] = []
        self.basis: list[tuple[Poly, Poly, Poly]] = []
        self._jets: dict[int, tuple[str, tuple[str, ...]]] = {}
        self._along = {variable: self._total_derivative(variable) for variable in model.independent}
        self._field = Derivation(space, self._field_rule)
        move = Substitution(model.space, space, values, self._image)
        reduced = [move(value) for value in model.equations]
        self.denominators = [value.den for value in reduced] + [move.of_poly(p).num for p in model.nonzero]
        self.equations = [p for value in reduced if (p := self._essential(self.simplify(value.num)))]
        self._complete()

    # Jets on the slice

    def _jet(self, name: str, variables: tuple[str, ...]) -> Rational:
        ordered = tuple(sorted(variables, key=self.model.independent.index))
        slot = self.space.variable(jet_name(name, ordered))
        self._jets[slot] = name, ordered
        return self.space.value(slot)

    def _coordinate(self, slot: int) -> tuple[str, tuple[str, ...]] | None:
        name = self.space.atoms[slot].name
        return (name, ()) if name in self.model.dependent else self._jets.get(slot)

    def _speed(self, name: str, variables: tuple[str, ...], variable: str) -> Rational:
        """Return the derivative of a jet by a variable."""
        if variable != self.axis:
            return self._jet(name, (*variables, variable))
        if variables:
            return self._along[variables[-1]](self._speed(name, variables[:-1], variable))
        value = self.coefficients[name]
        for other in self.model.independent:
            if other != self.axis and self.coefficients[other]:
                value -= self.coefficients[other] * self._jet(name, (other,))
        return value

    def _total_derivative(self, variable: str) -> Derivation:
        space = self.space

        def rule(slot: int) -> Rational:
            atom = space.atoms[slot]
            if atom.kind == Kind.VARIABLE and (coordinate := self._coordinate(slot)):
                return self._speed(*coordinate, variable)
            image = total_derivative(space, variable).of_slot(slot)
            for name in self.model.dependent:
                if name in atom.variables:
                    image += total_derivative(space, name).of_slot(slot) * self._speed(name, (), variable)
            return image

        return Derivation(space, rule)

    def _field_rule(self, slot: int) -> Rational:
        """On the invariant surface the prolonged field is the total derivative along the field."""
        image = self.space.number(0)
        for variable, along in self._along.items():
            if self.coefficients[variable]:
                image += self.coefficients[variable] * along.of_slot(slot)
        return image

    def _image(self, slot: int) -> Rational | None:
        source = self.model.space
        if not is_derivative(source, slot):
            return functions_as_unknowns(source, self.space, slot)
        name, variables = source.atoms[slot].name, jet_variables(source, slot)
        across = tuple(variable for variable in variables if variable != self.axis)
        value = self._jet(name, across) if across else self.space.value(self.space.variable(name))
        for _ in range(len(variables) - len(across)):
            checkpoint()
            value = self._along[self.axis](value)
        return self.space.normal(value)

    # The ideal on the slice

    def _on_jets(self, p: Poly) -> list[int]:
        """Return the slots of ``p`` that depend on derivatives, highest first in a lexicographic k-order."""
        return sorted((slot for slot in slots(p) if self._inside(slot)), key=self._rank, reverse=True)

    def _inside(self, slot: int) -> list[int]:
        return [other for other in self.space.atoms[slot].support if other in self._jets]

    def _rank(self, slot: int) -> tuple[object, ...]:
        if slot not in self._jets:
            return (*max(map(self._rank, self._inside(slot))), slot)
        name, variables = self._jets[slot]
        counts = [variables.count(variable) for variable in reversed(self.model.independent)]
        return len(variables), -self.model.dependent.index(name), counts

    def _order(self, p: Poly) -> int:
        return max((len(self._jets[jet][1]) for slot in slots(p) for jet in self._inside(slot)), default=0)

    def _essential(self, p: Poly) -> Poly:
        """Drop the roots, powers and exponentials of derivatives that divide an equation."""
        for slot in self._on_jets(p):
            if self.space.atoms[slot].name in ("root", "exp") and self.space.atoms[slot].kind == Kind.FUNCTION:
                generator = p.parent().gen(slot)
                while (rest := quotient(p, generator)) * generator == p:
                    p = rest
        return p

    def _leading(self, p: Poly) -> tuple[Poly, Poly]:
        """Return the leading monomial in the derivatives and its coefficient."""
        monomial = self.space.ring.one()
        for slot in self._on_jets(p):
            monomial *= self.space.poly(slot) ** degree(p, slot)
            p = leading_coefficient(p, slot)
        return monomial, p

    def normal_form(self, p: Poly) -> Poly:
        """Reduce by the basis, up to a product of the divisors."""
        lift = self.space.lift
        p = lift(self.simplify(p))
        reducible = True
        while reducible:
            reducible = False
            for monomial, coefficient, member in reversed(self.basis):
                checkpoint()
                if multiple := quotient(p, lift(monomial)):
                    common = gcd(coefficient, multiple)
                    p = multiply(p, quotient(coefficient, common)) - multiply(quotient(multiple, common), member)
                    p, reducible = lift(self.space.reduce(p)[0]), True
        return self.simplify(p)

    def _complete(self) -> None:
        top = max(map(self._order, self.equations), default=0)
        waiting = list(self.equations)
        while waiting or (waiting := self._missing_from_groebner_basis()):
            waiting.sort(key=lambda p: (self._order(p), size(p)), reverse=True)
            p = self.normal_form(waiting.pop())
            if self.space.vanishes(p):
                continue
            if not self._on_jets(p):
                self.relations.append(p)
                continue
            monomial, coefficient = self._leading(p)
            self._check_leader(p, monomial)
            self.divisors.append(coefficient)
            p = monic(quotient(p, content(split(p, self._on_jets(p)).values())))
            displaced = [entry for entry in self.basis if entry[0] // monomial]
            self.basis = [entry for entry in self.basis if entry not in displaced]
            self.basis.append((*self._leading(p), p))
            waiting += [member for _, _, member in displaced]
            if self._order(p) < top:
                waiting += [along.of_poly(p).num for variable, along in self._along.items() if variable != self.axis]

    def _check_leader(self, p: Poly, monomial: Poly) -> None:
        space = self.space
        for slot in slots(p):
            inside = [space.atoms[other] for other in space.atoms[slot].support]
            if space.atoms[slot].kind > Kind.JET and any(atom.kind == Kind.JET for atom in inside):
                raise UnsupportedError(
                    "the coefficients of the field end up inside a function; "
                    "only determining equations that are polynomial in them are supported"
                )
        leader = self._on_jets(monomial)[0]
        if leader not in self._jets:
            raise UnsupportedError("the highest derivative is inside a function; solve the equation for it first")

    def _missing_from_groebner_basis(self) -> list[Poly]:
        """Return what Sage's Groebner basis adds; nothing if the leading monomials are coprime (Buchberger)."""
        members = [member for _, _, member in self.basis]
        ordered = sorted({slot for p in members for slot in self._on_jets(p)}, key=self._rank, reverse=True)
        algebraic = [self.space.relations[slot] for slot in ordered if slot in self.space.relations]
        monomials = [monomial for monomial, _, _ in self.basis] + [self._leading(p)[0] for p in algebraic]
        if all(gcd(a, b).is_constant() for a, b in combinations(monomials, 2)):
            return []
        ordered = sorted({slot for p in members + algebraic for slot in self._on_jets(p)}, key=self._rank, reverse=True)
        units = [factor for _, coefficient, _ in self.basis for factor, _ in factors(coefficient)]
        found = block_groebner_basis(self.space.ring, members + algebraic, ordered, units)
        missing = [p for p in map(self.normal_form, found) if not self.space.vanishes(p) and p not in self.relations]
        return sorted(missing, key=size)[:1]

    def conditions(self) -> list[Poly]:
        """Return the coefficients that must vanish, and add the special exponents to the divisors."""
        found: list[Poly] = []
        for p in self.equations:
            (remainder,) = self.space.reduce_jointly([self.normal_form(self.action(p))])
            chosen = self._on_jets(remainder)
            groups: dict[Monomial, Poly] = split(remainder, chosen)
            if not are_independent(self.space, chosen, list(self._jets)):
                raise UnsupportedError("the functions of the derivatives are related; simplify them first")
            self.divisors += degeneracies(self.space, groups, list(self._jets))
            found += groups.values()
        return found

    def action(self, p: Poly) -> Poly:
        return self._field.of_poly(p).num

    def free_of_jets(self, p: Poly) -> bool:
        return not self._on_jets(p)
