"""Taylor polynomials of the solutions of a component."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from math import factorial, prod
from typing import Any

from sage.rings.integer import Integer

from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.chain import initial_and_separant
from sage_symmetry.elimination.components import into_leaf
from sage_symmetry.elimination.initial_data import Orders
from sage_symmetry.elimination.pseudo_reduction import open_factors
from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.formulas import tree as node
from sage_symmetry.formulas.display import Formulas, latex_lines, latex_text
from sage_symmetry.formulas.input.reading import read_formula
from sage_symmetry.formulas.names import is_collection
from sage_symmetry.formulas.printing import to_latex, to_text
from sage_symmetry.formulas.sage_bridge import symbol, to_symbolic
from sage_symmetry.kernel.derivation import differentiate
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.polynomials import Poly, coefficients, degree, slots
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.rings.element import DifferentialPolynomial, element_of, jets_of, polynomial_in
from sage_symmetry.rings.presentation import presentation
from sage_symmetry.runtime.driver import run
from sage_symmetry.runtime.limits import checkpoint


class Series(Formulas):
    """
    A dictionary from each indeterminate to its Taylor polynomial, valid under conditions on the initial values.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialPolynomialRing
        sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x")
        sage: s = R.ideal(["y_x^2 - 4*y"]).decompose()[0].series(3); s
        {y: y_0 + y_1*x + x^2}
        where y_1^2 - 4*y_0 = 0, y_1 != 0
        sage: s["y"]
        x^2 + x*y_1 + y_0
    """

    _relation = "="

    def __init__(
        self,
        trees: Mapping[str, node.Tree],
        data: Mapping[str, DifferentialPolynomial],
        conditions: Iterable[node.Tree],
        nonzero: Iterable[node.Tree],
    ) -> None:
        super().__init__(trees)
        self._data, self._conditions, self._nonzero = dict(data), tuple(conditions), tuple(nonzero)

    def __reduce__(self) -> tuple[Any, ...]:
        return Series, (self._trees, self._data, self._conditions, self._nonzero)

    def __repr__(self) -> str:
        parts = [f"{to_text(p)} = 0" for p in self._conditions] + [f"{to_text(p)} != 0" for p in self._nonzero]
        return super().__repr__() + (f"\nwhere {', '.join(parts)}" if parts else "")

    def _latex_(self) -> str:
        parts = [f"{to_latex(p)} = 0" for p in self._conditions] + [rf"{to_latex(p)} \neq 0" for p in self._nonzero]
        lines = [super()._latex_(), latex_text("where ") + r",\quad ".join(parts)]
        return latex_lines(lines) if parts else lines[0]

    def data(self) -> dict[Any, DifferentialPolynomial]:
        """
        Return a dictionary from each new symbol to the derivative whose value at the point it stands for.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x")
            sage: s = R.ideal(["y_x^2 - 4*y"]).decompose()[0].series(2)
            sage: list(s.data().items()), s.conditions(), s.nonzero()
            ([(y_0, y), (y_1, y_x)], (y_1^2 - 4*y_0,), (y_1,))
        """
        return {symbol(name): quantity for name, quantity in self._data.items()}

    def conditions(self) -> tuple[Any, ...]:
        """Return the expressions in initial values and parameters that must vanish; see :meth:`data`."""
        return tuple(map(to_symbolic, self._conditions))

    def nonzero(self) -> tuple[Any, ...]:
        """Return the expressions in initial values and parameters that must not vanish; see :meth:`data`."""
        return tuple(map(to_symbolic, self._nonzero))


class _Expansion:
    """Evaluates at a point, where the derivatives that a leaf leaves free become constants of the space ``values``."""

    def __init__(self, ring: Any, leaf: Branch, point: Any) -> None:
        self.ring, self.leaf = ring, leaf
        self.values = Space(presentation(ring).derivations)
        self.centre = {name: self.values.number(0) for name in presentation(ring).derivations}
        self.prescribed: list[tuple[DifferentialPolynomial, Rational]] = []
        self._read_point(point)
        self.taken = {
            *self.values.names(),
            *leaf.space.names(),
            *presentation(ring).unknowns,
            *presentation(ring).parameters,
        }
        self.symbols: dict[str, int] = {}
        self.fixed: dict[str, Rational] = {}
        self._at_point = Substitution(leaf.space, self.values, rule=self._rule)

    def _read_point(self, point: Any) -> None:
        variables = presentation(self.ring).derivations
        if not isinstance(point, Mapping):
            entries = list(point) if is_collection(point) else [0 if point is None else point] * len(variables)
            if len(entries) != len(variables):
                raise InputError(f"the point needs one coordinate for each of {', '.join(variables)}")
            point = dict(zip(variables, entries))
        for key, given in point.items():
            tree = read_formula(given, replace(presentation(self.ring).scope, parameters=None))
            scratch = presentation(self.ring).new_space()
            if not scratch.is_constant(evaluate(scratch, tree)):
                raise InputError(f"the value of {key} at the point must be a constant, not {to_text(tree)}")
            quantity, value = self.ring(key), evaluate(self.values, tree)
            if str(quantity) in variables:
                self.centre[str(quantity)] = value
            elif jets_of(quantity):
                self.prescribed.append((quantity, value))
            else:
                raise InputError(f"{key} is no variable and no derivative, so the point cannot fix it")

    def _rule(self, slot: int) -> Rational | None:
        atom = self.leaf.space.atoms[slot]
        if atom.kind == Kind.VARIABLE:
            return self.centre[atom.name]
        if atom.kind == Kind.FUNCTION and atom.name == "integral":
            raise UnsupportedError("an indefinite integral has no value at a point")
        if atom.kind != Kind.JET:
            return None
        name = f"{atom.name}_" + ("_" if max(atom.orders, default=0) > 9 else "").join(map(str, atom.orders or (0,)))
        while name in self.taken or name in self.symbols:
            name += "_0"
        self.symbols[name] = slot
        return self.values.value(self.values.symbol(name))

    def _in_leaf(self, p: Any) -> Rational:
        source = presentation(self.ring).new_space()
        with self.leaf.space.fixing_branches():
            value = into_leaf(source, self.leaf)(polynomial_in(self.ring, p, source))
        return self.leaf.chain.normal_form(value)

    def _singular(self, reason: str) -> InputError:
        return InputError(f"the point is singular for this component: {reason}; choose another point or other values")

    def _written(self, value: Rational) -> str:
        back = self.leaf.to_origin()
        return str(element_of(self.ring, back.target, back(value)))

    def at_point(self, value: Rational) -> Rational:
        try:
            found = self._at_point(value)
            return Substitution(self.values, self.values, self.fixed)(found) if self.fixed else found
        except ZeroDivisionError:
            raise self._singular("a coefficient of the series is undefined there") from None

    def _solve(self, condition: Poly, alone: bool) -> None:
        """Fix the highest initial value that a condition gives outright; if ``alone``, it may hold no other."""
        names = {slot: name for slot in slots(condition) if (name := self.values.atoms[slot].name) in self.symbols}
        if alone and len(names) > 1:
            return
        for slot in sorted(names, key=lambda slot: self.leaf.chain.rank(self.symbols[names[slot]]) or (), reverse=True):
            rest, *slope = coefficients(condition, slot)
            if len(slope) == 1 and not open_factors(self.values, slope[0]):
                step = {names[slot]: Rational.of(-rest, slope[0])}
                move = Substitution(self.values, self.values, step)
                self.fixed = {**{name: move(value) for name, value in self.fixed.items()}, **step}
                return

    def conditions(self) -> list[Poly]:
        """Put in the prescribed values, and return the equations that remain for the others."""
        chain, atoms = self.leaf.chain, self.leaf.space.atoms
        given = [(self._in_leaf(quantity), value) for quantity, value in self.prescribed]
        algebraic = [
            (Rational(p), self.values.number(0))
            for leader, p in zip(chain.leaders(), chain.polynomials())
            if degree(p, leader) > 1 or atoms[leader].kind != Kind.JET
        ]
        solved = -1
        while solved < len(self.fixed):
            solved = len(self.fixed)
            for index, (quantity, value) in enumerate(given + algebraic):
                self._solve(self.values.normal(self.at_point(quantity) - value).num, alone=index >= len(given))
        left = [self.values.normal(self.at_point(quantity) - value).num for quantity, value in given + algebraic]
        return [p for p in left if not self.values.vanishes(p)]

    def derivatives(self, value: Rational, variables: tuple[str, ...], order: int) -> dict[Orders, Rational]:
        """Return the normal forms of the derivatives up to a total order, lowest order first."""
        found = layer = {(0,) * len(variables): value}
        for _ in range(order):
            below, layer = layer, {}
            for orders, lower in below.items():
                for index, variable in enumerate(variables):
                    checkpoint()
                    higher = (*orders[:index], orders[index] + 1, *orders[index + 1 :])
                    if higher not in layer:
                        layer[higher] = self.leaf.chain.normal_form(differentiate(self.leaf.space, lower, [variable]))
            found = {**found, **layer}
        return found

    def regularity(self, order: int) -> list[Poly]:
        """Return the values that must be nonzero for the expansion to exist and to lie in the component."""
        chain, found = self.leaf.chain, []
        for leader, p in list(chain.elements.items()):
            self.at_point(Rational(p))  # Raises where the equation itself is undefined.
            for multiplier in map(Rational, initial_and_separant(p, leader)):
                found.append(self.at_point(multiplier).num)
                if self.values.vanishes(found[-1]):
                    raise self._singular(f"{self._written(multiplier)} vanishes there")
        for required in map(Rational, self.leaf.required):
            # An inequation may vanish at the point, as long as one of its derivatives does not.
            values = (
                self.at_point(derivative).num
                for depth in range(order + 2)
                for derivative in self.derivatives(
                    chain.normal_form(required), presentation(self.ring).derivations, depth
                ).values()
            )
            found.append(next((p for p in values if not self.values.vanishes(p)), self.values.ring.zero()))
            if not found[-1]:
                raise self._singular(f"{self._written(required)} must be nonzero, but vanishes beyond this order")
        return found

    def series(self, order: int) -> Series:
        conditions = self.conditions()
        nonzero = self.regularity(order)
        exporter, trees, used = Exporter(self.values), {}, []
        for name, variables in presentation(self.ring).unknowns.items():
            terms = []
            for orders, derivative in self.derivatives(self._in_leaf(name), variables, order).items():
                coefficient = self.at_point(derivative) / prod(map(factorial, orders))
                nonzero.append(self.at_point(Rational(derivative.den)).num)
                used += coefficient.slots()
                if not self.values.vanishes(coefficient.num):
                    terms.append(self._term(exporter, coefficient, dict(zip(variables, orders))))
            trees[name] = node.Sum(tuple(terms)) if len(terms) > 1 else terms[0] if terms else node.Number(Fraction(0))
        nonzero = list(dict.fromkeys(factor for p in nonzero for factor in open_factors(self.values, p)))
        if conditions and not run(
            [Branch(self.values, Ranking(presentation(self.ring).derivations, ()), conditions, nonzero)]
        ):
            raise InputError("no solution of this component is regular at the point and has these initial values")
        used += [slot for p in conditions + nonzero for slot in slots(p)]
        written = (dict.fromkeys(exporter.tree(Rational(exporter.tidy(p))) for p in ps) for ps in (conditions, nonzero))
        return Series(trees, self._meanings({self.values.atoms[slot].name for slot in used}), *written)

    def _meanings(self, names: set[str]) -> dict[str, DifferentialPolynomial]:
        back = self.leaf.to_origin()
        chosen = sorted(names & self.symbols.keys())
        return {name: element_of(self.ring, back.target, back.of_slot(self.symbols[name])) for name in chosen}

    def _term(self, exporter: Exporter, coefficient: Rational, powers: Mapping[str, int]) -> node.Tree:
        written = exporter.factored(coefficient, numerator=False)
        factors = list(written.factors) if isinstance(written, node.Product) else [written]
        for variable, power in powers.items():
            base = exporter.tree(self.values.value(self.values.variable(variable)) - self.centre[variable])
            factors += [base if power == 1 else node.Power(base, node.Number(Fraction(power)))] if power else []
        if len(factors) > 1 and factors[0] == node.Number(Fraction(1)):
            del factors[0]
        return factors[0] if len(factors) == 1 else node.Product(tuple(factors))


def taylor_series(ring: Any, leaf: Branch, order: Any, point: Any) -> Series:
    if not isinstance(order, (int, Integer)) or order < 0:
        raise InputError(f"the order of a series must be a nonnegative integer, not {order!r}")
    return _Expansion(ring, leaf.copy(), point).series(int(order))
