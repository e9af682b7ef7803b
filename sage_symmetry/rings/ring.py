"""
Differential polynomial rings.

EXAMPLES::

    sage: from sage_symmetry import DifferentialPolynomialRing
    sage: R = DifferentialPolynomialRing(QQ, "u, v", derivations="x, t", parameters="a")
    sage: p = R("u_t - a*u*u_x - v_xx")
    sage: p.leader()
    v_xx
    sage: p.reduce(["v_x - u"])
    -a*u*u_x - u_x + u_t
"""

from __future__ import annotations

import operator
from collections.abc import Collection
from typing import Any, ClassVar

from sage.categories.action import Action
from sage.categories.commutative_algebras import CommutativeAlgebras
from sage.rings.integer import Integer
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ
from sage.structure.parent import Parent
from sage.structure.unique_representation import UniqueRepresentation
from sage.symbolic.expression import Expression
from sage.symbolic.ring import SR

from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.errors import InputError
from sage_symmetry.formulas.input.reading import read_formula
from sage_symmetry.formulas.names import read_declarations, variable_names
from sage_symmetry.formulas.printing import name_to_latex, to_text
from sage_symmetry.formulas.sage_bridge import symbol
from sage_symmetry.formulas.tree import Scope
from sage_symmetry.kernel.polynomials import Poly, slots
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.latex.rows import Shown
from sage_symmetry.rings.element import DifferentialPolynomial, checked, from_tree
from sage_symmetry.rings.presentation import Presentation, Presented, presentation
from sage_symmetry.rings.rankings import describe_ranking, read_ranking
from sage_symmetry.runtime.stored import Storable

Unknowns = tuple[tuple[str, tuple[str, ...]], ...]


class _SymbolicOperand(Action):
    """Arithmetic with symbolic expressions, as in ``x*u``. Only some of them convert, so this is no coercion."""

    def _act_(self, expression: Any, p: DifferentialPolynomial) -> DifferentialPolynomial:
        operand = p.parent()(expression)
        return self.operation()(operand, p) if self.is_left() else self.operation()(p, operand)


class DifferentialPolynomialRing(Shown, Storable, Presented, UniqueRepresentation, Parent):
    """
    Polynomials in the derivatives of some indeterminates, over the functions of the variables and parameters.

    INPUT:

    - ``base_ring`` -- ``QQ``; formulas may still hold ``I``, ``sqrt(2)``, ``exp(x)`` and the like
    - ``indeterminates`` -- names, highest first; ``"f(u)"`` depends on fewer variables
    - ``derivations`` -- the variables, highest first
    - ``parameters`` -- names of constants
    - ``ranking`` -- see :meth:`change_ranking`

    EXAMPLES::

        sage: from sage_symmetry import DifferentialPolynomialRing
        sage: R = DifferentialPolynomialRing(QQ, "xi, f(u)", derivations="x, u"); R
        Differential polynomial ring in xi, f(u) with derivations x, u (orderly ranking)
        sage: R("xi*f(u)").derivative("u")
        f(u)*xi_u + xi*f'(u)
        sage: TestSuite(R).run()
    """

    Element = DifferentialPolynomial
    _ideal_class: ClassVar[type]

    @staticmethod
    def __classcall__(
        cls: type,
        base_ring: Any,
        indeterminates: Any = None,
        derivations: Any = None,
        parameters: Any = (),
        ranking: Any = "orderly",
        _functions: tuple[str, ...] = (),
        _is_polynomial: bool = True,
        names: Any = None,
    ) -> DifferentialPolynomialRing:
        if base_ring is not QQ and base_ring is not ZZ:
            raise InputError("the base ring must be QQ; write algebraic numbers into the formulas, as in sqrt(2) or I")
        indeterminates = names if indeterminates is None else indeterminates
        if indeterminates is None or derivations is None:
            raise InputError("name the indeterminates and the derivations")
        variables = variable_names(derivations)
        unknowns = _read_unknowns(indeterminates, variables)
        constants = variable_names(parameters or ())
        listed = [*variables, *(name for name, _ in unknowns), *constants]
        if repeated := [name for name in listed if listed.count(name) > 1]:
            raise InputError(f"the name {repeated[0]} is used twice")
        order = read_ranking(ranking, variables, [name for name, _ in unknowns])
        return UniqueRepresentation.__classcall__(
            cls, QQ, unknowns, variables, constants, order, _functions, _is_polynomial
        )

    def __init__(
        self,
        base_ring: Any,
        unknowns: Any,
        derivations: tuple[str, ...],
        parameters: Any,
        ranking: Any,
        functions: tuple[str, ...],
        is_polynomial: bool,
    ) -> None:
        Parent.__init__(self, base=base_ring, category=CommutativeAlgebras(base_ring))
        self._presentation = Presentation(
            Scope(derivations, dict(unknowns), parameters, functions), ranking, is_polynomial
        )

    def _repr_(self) -> str:
        given = self._presentation
        parameters = f" and parameters {', '.join(given.parameters)}" if given.parameters else ""
        unknowns = ", ".join(given.declarations()) or "no indeterminates"
        return (
            f"Differential polynomial ring in {unknowns} with derivations "
            f"{', '.join(given.derivations)}{parameters} ({describe_ranking(given.ranking, given.derivations)})"
        )

    def _latex_(self) -> str:
        field = ", ".join(map(name_to_latex, (*self._presentation.parameters, *self._presentation.derivations)))
        return rf"\mathbf{{Q}}({field})\{{{', '.join(map(name_to_latex, self._presentation.unknowns))}\}}"

    def _element_constructor_(self, value: Any = 0) -> DifferentialPolynomial:
        if isinstance(value, (int, Integer)):
            plain = self._presentation.towers.plain
            return self.element_class(self, plain, plain.space.number(value))
        if hasattr(value, "_scope_") and not isinstance(value, str):
            value = to_text(value._tree_())
        return checked(from_tree(self, read_formula(value, self._presentation.scope)))

    def _coerce_map_from_(self, other: Any) -> bool:
        if isinstance(other, DifferentialPolynomialRing):
            mine, theirs = self._presentation.scope, other._presentation.scope
            return (
                all(set(mine.unknowns.get(name, "?")) == set(own) for name, own in theirs.unknowns.items())
                and set(theirs.independent) <= set(mine.independent)
                and set(other._presentation.parameters) <= set(self._presentation.parameters)
                and set(theirs.functions) <= set(mine.functions)
                and (other._presentation.is_polynomial or not self._presentation.is_polynomial)
            )
        return bool(QQ.has_coerce_map_from(other))

    def _get_action_(self, other: Any, operation: Any, self_on_left: bool) -> Action | None:
        if other is SR and operation in (operator.add, operator.sub, operator.mul, operator.truediv):
            return _SymbolicOperand(SR, self, not self_on_left, operation)
        return None

    def _an_element_(self) -> DifferentialPolynomial:
        if not self._presentation.unknowns:
            return self(2)
        return (
            self.gen() * self.gen().derivative(*self._presentation.derivations[:1]) + 2
            if self._presentation.derivations
            else self.gen()
        )

    def some_elements(self) -> list[DifferentialPolynomial]:
        """
        Return a few elements, for tests.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: DifferentialPolynomialRing(QQ, "y", derivations="x").some_elements()
            [0, 1, y, y*y_x + 2, y/x]
        """
        return [
            self.zero(),
            self.one(),
            self.gen(),
            self.an_element(),
            *(self.gen() / self(x) for x in self._presentation.derivations),
        ]

    def gens(self) -> tuple[DifferentialPolynomial, ...]:
        """
        Return the indeterminates.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R.<u, v> = DifferentialPolynomialRing(QQ, derivations="x")
            sage: R.gens(), R.gen(1), R.ngens()
            ((u, v), v, 2)
        """
        plain, space = self._presentation.towers.plain, self._presentation.towers.plain.space
        return tuple(
            self.element_class(self, plain, space.value(space.jet(name))) for name in self._presentation.unknowns
        )

    def gen(self, index: int = 0) -> DifferentialPolynomial:
        """Return one indeterminate; see :meth:`gens` for an example."""
        return self.gens()[index]

    def ngens(self) -> Integer:
        """Return the number of indeterminates; see :meth:`gens` for an example."""
        return Integer(len(self._presentation.unknowns))

    def _first_ngens(self, number: int) -> tuple[DifferentialPolynomial, ...]:
        return self.gens()[:number]

    def variable_names(self) -> tuple[str, ...]:
        """
        Return the names of the indeterminates.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: DifferentialPolynomialRing(QQ, "xi, f(u)", derivations="x, u").variable_names()
            ('xi', 'f')
        """
        return tuple(self._presentation.unknowns)

    def derivations(self) -> tuple[Expression, ...]:
        """
        Return the variables of differentiation, as symbols.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "u", derivations="x, t", parameters="a")
            sage: R.derivations(), R.parameters()
            ((x, t), (a,))
        """
        return tuple(map(symbol, self._presentation.derivations))

    def parameters(self) -> tuple[Expression, ...]:
        """Return the parameters, as symbols; see :meth:`derivations` for an example."""
        return tuple(map(symbol, self._presentation.parameters))

    def characteristic(self) -> Integer:
        """
        Return zero.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: DifferentialPolynomialRing(QQ, "y", derivations="x").characteristic()
            0
        """
        return Integer(0)

    def is_field(self, proof: bool = True) -> bool:
        """
        Return ``False``, unless all indeterminates were eliminated.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x")
            sage: R.is_field(), R.is_integral_domain()
            (False, True)
        """
        return not self._presentation.unknowns

    def is_integral_domain(self, proof: bool = True) -> bool:
        """Return ``True``; see :meth:`is_field` for an example."""
        return True

    def change_ranking(self, ranking: Any, derivations: Any = None) -> DifferentialPolynomialRing:
        """
        Return the same ring with another ranking.

        INPUT:

        - ``ranking`` -- one of

          - ``"orderly"``: by total order, then by indeterminate, then by derivations
          - ``"elimination"``: by indeterminate, then by total order, then by derivations
          - ``"lex"``: by indeterminate, then by derivations
          - a list of blocks such as ``[["u"], ["v", "w"]]``: by block, and orderly within a block
          - a weight matrix with a column for each derivation and then each indeterminate; ties are broken orderly

        - ``derivations`` -- (optional) another order of the derivations, highest first

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "u", derivations="x, t")
            sage: R("u_t - u_xx").leader()
            u_xx
            sage: R.change_ranking([[1, 3, 0]])("u_t - u_xx").leader()
            u_t
            sage: R.change_ranking("lex", derivations="t, x")("u_t - u_xx").leader()
            u_t
        """
        order = self._presentation.derivations if derivations is None else variable_names(derivations)
        if sorted(order) != sorted(self._presentation.derivations):
            raise InputError(f"list each of the derivations {', '.join(self._presentation.derivations)} once")
        return variant_of(self, ranking=read_ranking(ranking, order, list(self._presentation.unknowns)))

    def ideal(self, *generators: Any, nonzero: Any = ()) -> Any:
        """
        Return the differential ideal of some equations, with optional inequations.

        A denominator that holds an indeterminate is multiplied out, and joins the inequations.

        INPUT:

        - ``generators`` -- elements, formulas or equations, one by one or in a list; or an ideal
        - ``nonzero`` -- (optional) a formula or a list of formulas

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "u, v", derivations="x, t")
            sage: R.ideal(["u_t = v_x", "v_t - u_x"]).gens()
            (u_t - v_x, -u_x + v_t)
            sage: DifferentialPolynomialRing(QQ, "y", derivations="x").ideal("y' = 1/(1 + y)")
            Differential ideal in y:
              y*y_x + y_x - 1 = 0
              where y + 1 != 0
        """
        return self._ideal_class(self, generators[0] if len(generators) == 1 else generators, nonzero)


def _read_unknowns(indeterminates: Any, variables: tuple[str, ...]) -> Unknowns:
    if isinstance(indeterminates, tuple) and all(isinstance(entry, tuple) for entry in indeterminates):
        return indeterminates
    declarations = read_declarations(indeterminates)
    if not declarations or not variables:
        raise InputError("a ring needs at least one indeterminate and one derivation")
    for name, own in declarations:
        if foreign := [variable for variable in own or () if variable not in variables]:
            raise InputError(f"{name} depends on {foreign[0]}, which is no derivation")
    return tuple((name, variables if own is None else own) for name, own in declarations)


def ring_of(space: Space, ranking: Ranking | None = None, polys: Collection[Poly] | None = None) -> Any:
    """Return a ring with the names of a space, or with those that some of its polynomials need."""
    found = range(len(space.atoms)) if polys is None else space.closure(slot for p in polys for slot in slots(p))
    atoms = [space.atoms[slot] for slot in found]
    names = {atom.name for atom in atoms}
    unknowns = {name: own for name, own in space.unknowns.items() if polys is None or name in names}
    needed = {variable for atom in atoms for variable in atom.variables}.union(*unknowns.values())
    return DifferentialPolynomialRing(
        QQ,
        tuple(unknowns.items()),
        tuple(variable for variable in space.variables if variable in needed),
        sorted({atom.name for atom in atoms if atom.kind == Kind.PARAMETER}),
        ranking or "orderly",
        tuple(sorted({atom.name for atom in atoms if atom.kind == Kind.ARBITRARY} - unknowns.keys())),
        not any(space.atoms[s].kind == Kind.JET for atom in atoms if atom.kind > Kind.JET for s in atom.support),
    )


def set_ideal_class(ideal_class: type) -> None:
    """Ideals are solved, and solutions state their conditions in rings, so the ideals enter their class from above."""
    DifferentialPolynomialRing._ideal_class = ideal_class


def variant_of(
    ring: Presented, ranking: Ranking, unknowns: Collection[str] | None = None
) -> DifferentialPolynomialRing:
    """Return a ring with another ranking, and perhaps with only some of the unknowns."""
    given = presentation(ring)
    kept = tuple((name, own) for name, own in given.unknowns.items() if unknowns is None or name in unknowns)
    return DifferentialPolynomialRing(
        QQ, kept, given.derivations, given.parameters, ranking, given.scope.functions, given.is_polynomial
    )
