"""Differential polynomials."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from typing import Any

from sage.rings.integer import Integer
from sage.structure.element import CommutativeRingElement
from sage.structure.factorization import Factorization
from sage.structure.richcmp import op_EQ, op_NE
from sage.symbolic.expression import Expression

from sage_symmetry.elimination.pseudo_reduction import PlainChain, pseudo_divide
from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.formulas.input.reading import read_formula
from sage_symmetry.formulas.names import as_list, variable_name
from sage_symmetry.formulas.printing import to_latex, to_text
from sage_symmetry.formulas.sage_bridge import to_symbolic
from sage_symmetry.formulas.tree import Scope, Tree
from sage_symmetry.kernel import polynomials
from sage_symmetry.kernel.derivation import by_slot
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.polynomials import Poly
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.signs import assumed_signs
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.kernel.symbolic import to_expression
from sage_symmetry.latex.rows import Shown
from sage_symmetry.rings.presentation import presentation
from sage_symmetry.rings.towers import Placed, Tower, read_into
from sage_symmetry.runtime.driver import run_call
from sage_symmetry.runtime.stored import Storable


class DifferentialPolynomial(Shown, Storable, CommutativeRingElement):
    """
    An element of a :class:`~sage_symmetry.DifferentialPolynomialRing`.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialPolynomialRing
        sage: R = DifferentialPolynomialRing(QQ, "u", derivations="x, t")
        sage: p = R("u*u_x^2 - u_t/x"); p
        u*u_x^2 - u_t/x
        sage: p.leader(), p.initial(), p.separant()
        (u_x, u, 2*u*u_x)
    """

    _tower: Tower
    _value: Rational
    # The value in the tower where it last met another element, since one operand often serves many operations.
    _guest: Placed | None = None

    def __init__(self, parent: Any, tower: Tower, value: Rational) -> None:
        CommutativeRingElement.__init__(self, parent)
        self._tower, self._value = (
            presentation(parent).towers.trimmed(tower, value) if tower.functions else (tower, value)
        )

    def _new(self, value: Rational) -> DifferentialPolynomial:
        return type(self)(self.parent(), self._tower, value)

    def _with(self, other: DifferentialPolynomial) -> tuple[Tower, Rational, Rational]:
        """Return a tower for both elements, and their values in it."""
        if self._tower is other._tower:
            return self._tower, self._value, other._value
        tower = presentation(self.parent()).towers.joined((self._tower, self._value), (other._tower, other._value))
        return tower, self._moved(tower), other._moved(tower)

    def _moved(self, tower: Tower) -> Rational:
        if self._guest is None or self._guest[0] is not tower:
            self._guest = tower, tower.receive(self._tower, self._value)
        return self._guest[1]

    def _require_polynomial(self, jets: Collection[int] | None = None) -> None:
        space, exporter, value = self._tower.space, self._tower.exporter, self._value
        functions = [slot for slot in polynomials.slots(value.num) if space.atoms[slot].kind > Kind.JET]
        for slot in [*functions, *sorted(polynomials.slots(value.den), key=exporter.key)]:
            for inner in sorted(space.atoms[slot].support, key=exporter.key):
                if space.atoms[inner].kind == Kind.JET and (jets is None or inner in jets):
                    term = space.value(slot) if slot in functions else Rational(exporter.tidy(value.den)).inverse()
                    written, jet = to_text(exporter.tree(term)), to_text(exporter.atom(inner))
                    raise InputError(f"{written} is not polynomial in {jet}")

    def _tree_(self) -> Tree:
        return self._tower.exporter.collected(self._value)

    def _scope_(self) -> Scope:
        return presentation(self.parent()).scope

    def _repr_(self) -> str:
        return to_text(self._tree_())

    def _latex_(self) -> str:
        return to_latex(self._tree_())

    def __reduce__(self) -> tuple[Any, ...]:
        return self.parent(), (self._repr_(),)

    def _add_(self, other: DifferentialPolynomial) -> DifferentialPolynomial:
        tower, a, b = self._with(other)
        return type(self)(self.parent(), tower, a + b)

    def _sub_(self, other: DifferentialPolynomial) -> DifferentialPolynomial:
        tower, a, b = self._with(other)
        return type(self)(self.parent(), tower, a - b)

    def _mul_(self, other: DifferentialPolynomial) -> DifferentialPolynomial:
        tower, a, b = self._with(other)
        return type(self)(self.parent(), tower, a * b)

    def _lmul_(self, scalar: Any) -> DifferentialPolynomial:
        return self._new(self._value * scalar)

    _rmul_ = _lmul_

    def _pow_(self, exponent: DifferentialPolynomial) -> DifferentialPolynomial:
        return self.parent()(f"({self})^({exponent})")

    def _rational_(self) -> Any:
        if (number := self._value.number()) is None:
            raise TypeError(f"{self} is no rational number")
        return number

    def _integer_(self, ring: Any = None) -> Integer:
        return Integer(self._rational_())

    def __int__(self) -> int:
        return int(self._integer_())

    def _neg_(self) -> DifferentialPolynomial:
        return self._new(-self._value)

    def _div_(self, other: DifferentialPolynomial) -> DifferentialPolynomial:
        if not other:
            raise ZeroDivisionError("division by zero")
        tower, a, b = self._with(other)
        return checked(type(self)(self.parent(), tower, a / b))

    def __invert__(self) -> DifferentialPolynomial:
        return self.parent().one()._div_(self)

    def __bool__(self) -> bool:
        return not self._tower.space.vanishes(self._value.num)

    def _richcmp_(self, other: DifferentialPolynomial, op: int) -> Any:
        if op not in (op_EQ, op_NE):
            return NotImplemented
        tower, a, b = self._with(other)
        return tower.space.equal(a, b) == (op == op_EQ)

    def __hash__(self) -> int:
        """Equal elements may hold different functions, so only the jets count, or the value of a number."""
        space, value = self._tower.space, self._value
        if space.identities:
            value = Rational.of(*space.reduce_jointly([value.num, value.den]))
        if (number := value.number()) is not None:
            return hash(number)
        jets = [slot for slot in space.closure(value.slots()) if space.atoms[slot].kind == Kind.JET]
        if space.relations and not presentation(self.parent()).is_polynomial:
            # In (sqrt(2)*u + 2)/(u + sqrt(2)) the jet only seems to occur.
            jets = [slot for slot in jets if self._depends_on(slot)]
        return hash(frozenset((space.atoms[slot].name, sum(space.atoms[slot].orders)) for slot in jets))

    def _depends_on(self, jet: int) -> bool:
        space = self._tower.space.copy()
        try:
            return not space.vanishes(by_slot(space, jet)(self._value).num)
        except UnsupportedError:
            return True

    def is_unit(self) -> bool:
        """
        Return whether this is a nonzero coefficient.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x")
            sage: R("x + 1").is_unit(), R("y").is_unit()
            (True, False)
        """
        return bool(self) and not jets_of(self)

    def derivative(self, *arguments: Any) -> DifferentialPolynomial:
        """
        Return the total derivative by the given variables, each of which may be followed by a count.

        INPUT:

        - ``arguments`` -- variables and counts; nothing if the ring has one derivation

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "u", derivations="x, t")
            sage: R("x*u").derivative("x", 2)
            x*u_xx + 2*u_x
            sage: R("u").derivative("x", "t")
            u_xt
        """
        ring = self.parent()
        if len(arguments) == 1 and isinstance(arguments[0], (list, tuple)):
            arguments = tuple(arguments[0])
        if not arguments and len(presentation(ring).derivations) == 1:
            arguments = presentation(ring).derivations
        variables: list[str] = []
        counted = True
        for argument in arguments:
            if isinstance(argument, (int, Integer)):
                if counted or argument < 0:
                    raise InputError("a count of derivatives must follow a variable and cannot be negative")
                variables[-1:] = variables[-1:] * int(argument)
            else:
                variables.append(
                    presentation(ring).derivation(
                        str(argument) if isinstance(argument, DifferentialPolynomial) else variable_name(argument)
                    )
                )
            counted = isinstance(argument, (int, Integer))
        if not arguments:
            raise InputError(
                f"name the variable to differentiate by: one of {', '.join(presentation(ring).derivations)}"
            )
        return type(self)(ring, *presentation(ring).towers.derivative(self._tower, self._value, variables))

    diff = derivative

    def order(self) -> Integer:
        """
        Return the order of the highest derivative; 0 if there is none.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: DifferentialPolynomialRing(QQ, "u", derivations="x, t")("u_xxt - u_t").order()
            3
        """
        return Integer(max((sum(self._tower.space.atoms[slot].orders) for slot in jets_of(self)), default=0))

    def _leader(self) -> int:
        jets = jets_of(self)
        if not jets:
            raise InputError(f"{self} holds no indeterminate, so it has no leader")
        return jets[0]

    def leader(self) -> DifferentialPolynomial:
        """
        Return the highest derivative in the ring's ranking.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "u, v", derivations="x")
            sage: R("u - v_x").leader(), R.change_ranking("elimination")("u - v_x").leader()
            (v_x, u)
        """
        return self._new(self._tower.space.value(self._leader()))

    def degree(self, derivative: Any = None) -> Integer:
        """
        Return the degree in a derivative, by default the leader.

        INPUT:

        - ``derivative`` -- (optional) a derivative of an indeterminate, as an element or a formula

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: p = DifferentialPolynomialRing(QQ, "y", derivations="x")("y_x^2 - y^3")
            sage: p.degree(), p.degree("y")
            (2, 3)
        """
        chosen = self.leader() if derivative is None else self.parent()(derivative)
        if not jets_of(chosen) or chosen != chosen.leader():
            raise InputError(f"{chosen} is no derivative of an indeterminate")
        atom = chosen._tower.space.atoms[chosen._leader()]
        slot = self._tower.space.jet(atom.name, atom.orders)
        self._require_polynomial([slot])
        return Integer(polynomials.degree(self._value.num, slot))

    def initial(self) -> DifferentialPolynomial:
        """
        Return the coefficient of the highest power of the leader.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: DifferentialPolynomialRing(QQ, "y", derivations="x")("x*y*y_x^2 - y_x").initial()
            x*y
        """
        leader = self._leader()
        self._require_polynomial([leader])
        return self._new(Rational.of(polynomials.leading_coefficient(self._value.num, leader), self._value.den))

    def separant(self) -> DifferentialPolynomial:
        """
        Return the partial derivative by the leader.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: DifferentialPolynomialRing(QQ, "y", derivations="x")("y_x^2 - 4*y").separant()
            2*y_x
        """
        leader, space = self._leader(), self._tower.space
        if not any(leader in space.atoms[slot].support for slot in space.functions):
            return self._new(by_slot(space, leader)(self._value))
        # The chain rule may bring further functions.
        space = space.copy()
        return _adopted(self.parent(), space, by_slot(space, leader)(self._value))

    def factor(self, *, timeout: float | None = None, verbose: bool | None = None) -> Factorization:
        """
        Factor over the rationals. Parameters count as factors; whatever else holds no indeterminate is in the unit.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: DifferentialPolynomialRing(QQ, "y", derivations="x")("y_x^2 - x^2*y^2").factor()
            (y_x + x*y) * (y_x - x*y)
        """
        return run_call(self._factor, timeout=timeout, verbose=verbose)

    def _factor(self) -> Factorization:
        if not self:
            raise InputError("zero has no factorisation")
        unit, found = self._value, []
        for p, count in polynomials.factors(self._value.num):
            factor = Rational(self._tower.exporter.tidy(p))
            if jets_of(self._new(factor)) or self._tower.space.is_constant(factor):
                unit /= factor**count
                found.append((self._new(factor), Integer(count)))
        found.sort(key=lambda pair: (polynomials.size(pair[0]._value.num), str(pair[0])))
        return Factorization(found, unit=self._new(unit), sort=False, simplify=False)

    def reduce(
        self, chain: Iterable[Any], *, timeout: float | None = None, verbose: bool | None = None
    ) -> DifferentialPolynomial:
        """
        Return Ritt's pseudo-remainder by a list of differential polynomials, or by a component.

        It equals this polynomial, times factors of their initials and separants, modulo their derivatives.

        INPUT:

        - ``chain`` -- a list of elements or formulas, or a result with ``equations()``

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x")
            sage: R("y_xx - 2").reduce(["y_x^2 - 4*y"])
            0
        """
        return run_call(self._reduce, _listed(chain), timeout=timeout, verbose=verbose)

    def _reduce(self, chain: Iterable[Any]) -> DifferentialPolynomial:
        ring = self.parent()
        # These reduce in their own ranking, and a component need not list its equations as a chain.
        owner: Any = chain
        if hasattr(owner, "reduce") and hasattr(owner, "ring") and owner.ring().has_coerce_map_from(ring):
            remainder = owner.reduce(self)
            return ring(remainder) if ring.has_coerce_map_from(owner.ring()) else remainder
        return self.pseudo_division(chain)[1]

    pseudo_normal_form = reduce

    def pseudo_division(
        self, chain: Iterable[Any], *, timeout: float | None = None, verbose: bool | None = None
    ) -> tuple[DifferentialPolynomial, DifferentialPolynomial]:
        """
        Return ``(m, r)``, where ``m*self - r`` lies in the differential ideal of the list and ``r`` is reduced.

        The multiplier ``m`` is a product of factors of initials and separants.

        INPUT:

        - ``chain`` -- a list of elements or formulas, or a result with ``equations()``

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: DifferentialPolynomialRing(QQ, "y", derivations="x")("y_xx").pseudo_division(["y*y_x - 1"])
            (y^3, -1)
        """
        return run_call(self._pseudo_division, _listed(chain), timeout=timeout, verbose=verbose)

    def _pseudo_division(self, chain: Iterable[Any]) -> tuple[DifferentialPolynomial, DifferentialPolynomial]:
        ring = self.parent()
        space = presentation(ring).new_space()
        value = polynomial_in(ring, self, space)
        members = chain.equations() if hasattr(chain, "equations") else chain
        divisors = [polynomial_in(ring, member, space).num for member in elements_of(ring, members)]
        remainder, multiplier = pseudo_divide(space, presentation(ring).ranking, value.num, divisors)
        scaled = equation_of(ring, space, multiplier)
        tower, tidy, given = scaled._with(element_of(ring, space, Rational(multiplier)))
        return scaled, element_of(ring, space, Rational.of(remainder, value.den)) * type(self)(
            ring, tower, tidy / given
        )

    def s_polynomial(
        self, other: Any, *, timeout: float | None = None, verbose: bool | None = None
    ) -> DifferentialPolynomial:
        """
        Return the differential S-polynomial, scaled to coprime integer coefficients and a positive first term.

        Both are differentiated until their leaders agree, and then cross-multiplied so that the highest terms
        cancel. If the leaders belong to different indeterminates, they are only cross-multiplied, and two linear
        polynomials give zero.

        INPUT:

        - ``other`` -- an element of the ring, or a formula for one

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "u", derivations="x, t")
            sage: p, q = R("u_x - u^2"), R("u_t - u")
            sage: p.s_polynomial(q), p.s_polynomial(q).pseudo_normal_form([p, q])
            (u_x - 2*u*u_t, -u^2)
        """
        return run_call(self._s_polynomial, other, timeout=timeout, verbose=verbose)

    def _s_polynomial(self, other: Any) -> DifferentialPolynomial:
        ring = self.parent()
        space = presentation(ring).new_space()
        for p in (self, ring(other)):
            p._leader()
        first, second = (polynomial_in(ring, p, space).num for p in (self, other))
        return equation_of(ring, space, PlainChain(space, presentation(ring).ranking, []).s_polynomial(first, second))

    def subs(self, values: Any = None, **named: Any) -> Expression:
        """
        Put formulas for indeterminates or parameters, and return the result as a symbolic expression.

        INPUT:

        - ``values`` -- (optional) a dictionary from names to formulas; keywords add to it

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: DifferentialPolynomialRing(QQ, "u", derivations="x, t")("u_t - u_xx").subs({"u": "x^2 + c*t"})
            c - 2
        """
        given = {variable_name(key): value for key, value in {**(values or {}), **named}.items()}
        ring = presentation(self.parent())
        if unknown := [name for name in given if name not in (*ring.unknowns, *ring.parameters)]:
            raise InputError(f"{unknown[0]} is no indeterminate or parameter of the ring")
        source, space, scope = ring.new_space(), ring.new_space(), replace(ring.scope, parameters=None)
        images = {name: evaluate(space, read_formula(formula, scope)) for name, formula in given.items()}
        value = value_in(self, source)
        try:
            return to_expression(space, Substitution(source, space, images)(value))
        except ZeroDivisionError:
            raise InputError("the substitution divides by zero") from None

    substitute = subs

    def to_symbolic(self) -> Expression:
        """
        Return a symbolic expression in which the indeterminates are functions.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: DifferentialPolynomialRing(QQ, "y", derivations="x")("x*y_x").to_symbolic()
            x*diff(y(x), x)
        """
        return to_symbolic(self._tree_(), self._scope_())

    def _symbolic_(self, ring: Any) -> Any:
        return ring(self.to_symbolic())


def _listed(chain: Iterable[Any]) -> Iterable[Any]:
    """A call that is resumed, or sent to another process, cannot use an iterator."""
    return list(chain) if isinstance(chain, Iterator) else chain


def placed(element: DifferentialPolynomial) -> Placed:
    """Return the tower of an element and its value there. Other elements share that space, so compute in a copy."""
    return element._tower, element._value


def jets_of(element: DifferentialPolynomial) -> list[int]:
    """Return the derivatives that occur, at any depth, highest first."""
    space = element._tower.space
    jets = [slot for slot in space.closure(element._value.slots()) if space.atoms[slot].kind == Kind.JET]
    return sorted(jets, key=element._tower.exporter.key, reverse=True)


def checked(element: DifferentialPolynomial) -> DifferentialPolynomial:
    if presentation(element.parent()).is_polynomial:
        element._require_polynomial()
    return element


def _adopted(ring: Any, space: Space, value: Rational) -> DifferentialPolynomial:
    return ring.element_class(ring, *presentation(ring).towers.adopt(space, value))


def from_tree(ring: Any, tree: Tree) -> DifferentialPolynomial:
    given = presentation(ring)
    # The ring of a system's equations is not polynomial, and the system notes its signs itself.
    if given.is_polynomial and (positive := assumed_signs([tree], given.scope)):
        warnings.warn(f"{', '.join(map(to_text, positive))} is taken as positive", stacklevel=2)
    space = given.towers.scratch()
    return _adopted(ring, space, *read_into(space, [tree]))


def element_of(ring: Any, source: Space, value: Rational) -> DifferentialPolynomial:
    """Return the element that has the names of a value from another space."""
    towers = presentation(ring).towers
    is_plain = all(source.atoms[slot].kind <= Kind.JET for slot in value.slots())
    space = towers.plain.space if is_plain else towers.scratch()

    def rule(slot: int) -> Rational | None:
        atom = source.atoms[slot]
        is_unknown = atom.kind == Kind.ARBITRARY and atom.name in space.unknowns
        return space.value(space.jet(atom.name, atom.orders)) if is_unknown else None

    value = Substitution(source, space, rule=rule)(value)
    return ring.element_class(ring, towers.plain, value) if is_plain else _adopted(ring, space, value)


def equation_of(ring: Any, source: Space, p: Poly) -> DifferentialPolynomial:
    """Return the element for an equation from another space, with integer coefficients and a positive first term."""
    element = element_of(ring, source, Rational(p))
    return element._new(Rational(element._tower.exporter.tidy(element._value.num)))


def elements_of(ring: Any, values: Any) -> tuple[DifferentialPolynomial, ...]:
    """Read what a user gave as one element or as several."""
    return tuple(map(ring, as_list(values)))


def value_in(element: DifferentialPolynomial, target: Space) -> Rational:
    """Return the value in a space for computing, whose slots are handed out in the order of printing."""
    exporter = Exporter(element._tower.space, element._tower.exporter.rank)
    return read_into(target, [exporter.collected(element._value)])[0]


def polynomial_in(ring: Any, given: Any, target: Space) -> Rational:
    """Like :func:`value_in`, for anything that the ring reads. It must be polynomial in its jets."""
    element = ring(given)
    element._require_polynomial()
    return value_in(element, target)
