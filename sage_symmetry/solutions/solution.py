"""A family of solutions, as users see it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from sage.structure.sage_object import SageObject

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.display import Entries, Formulas, Typeset, latex_lines, latex_text
from sage_symmetry.formulas.input.reading import read_formula
from sage_symmetry.formulas.names import variable_name
from sage_symmetry.formulas.operations import functions_in, names_in, walk, with_values
from sage_symmetry.formulas.printing import name_to_latex, to_latex, to_text
from sage_symmetry.formulas.sage_bridge import symbol, to_symbolic
from sage_symmetry.formulas.tree import Arbitrary, Jet, Name, Scope, Tree
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.space import Space
from sage_symmetry.latex.prose import latex_sentence
from sage_symmetry.rings.element import DifferentialPolynomial, element_of
from sage_symmetry.rings.ring import ring_of
from sage_symmetry.solutions.simplify import Writer

_RESIDUAL = "any solutions that the families above miss:"


class Solution(Typeset, SageObject):
    """
    A family of solutions: a formula for each unknown, valid wherever the conditions and remaining equations hold.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialPolynomialRing
        sage: R = DifferentialPolynomialRing(QQ, "u", derivations="x, t")
        sage: s, = R.ideal(["u_t - u_xx", "u_t - 2"]).solve(); s
        u = x^2 + C1*x + 2*t + C2
        sage: s["u"].diff(x, 2)
        2
    """

    _stored = (
        "_trees _variables _constants _functions _invariants _conditions "
        "_nonzero _remaining _values _is_residual _notes"
    )

    # Files of earlier releases have none.
    _notes: tuple[str, ...] = ()

    def __init__(
        self,
        formulas: Mapping[str, Tree],
        variables: Iterable[str],
        *,
        constants: Iterable[str] = (),
        functions: Mapping[str, tuple[str, ...]] | None = None,
        invariants: Mapping[str, Tree] | None = None,
        conditions: Iterable[Tree] = (),
        nonzero: Iterable[Tree] = (),
        remaining: Iterable[Tree] = (),
        values: Mapping[str, Tree] | None = None,
        is_residual: bool = False,
        notes: Iterable[str] = (),
    ) -> None:
        """
        Not for users. ``functions`` maps each free or constrained function to its variables, among which may be
        new ones that ``invariants`` defines. In ``remaining`` these functions are jets in their own variables;
        elsewhere they are ``Arbitrary``, at arguments in the old variables. An unsolved unknown is its own function.
        ``values`` repeats the conditions that were solved for a parameter. A solution ``is_residual`` if it only
        holds what a general family beside it may have missed. ``notes`` tell what else it rests on, such as a region.
        """
        self._trees = dict(formulas)
        self._variables = tuple(variables)
        self._constants = tuple(constants)
        self._functions = dict(functions or {})
        self._invariants = dict(invariants or {})
        self._conditions = tuple(conditions)
        self._nonzero = tuple(nonzero)
        self._remaining = tuple(remaining)
        self._values = dict(values or {})
        self._is_residual = is_residual
        self._notes = tuple(notes)

    def _data(self) -> dict[str, Any]:
        """Return the keyword arguments that build this solution."""
        names = ("variables", "constants", "functions", "invariants", "conditions", "nonzero", "remaining")
        data = {name: getattr(self, f"_{name}") for name in (*names, "values", "is_residual", "notes")}
        return {"formulas": self._trees, **data}

    def _replace(self, **changes: Any) -> Solution:
        return Solution(**{**self._data(), **changes})

    def _formulas_(self) -> dict[str, Tree]:
        return dict(self._trees)

    def _all_trees(self) -> list[Tree]:
        return [*self._trees.values(), *self._invariants.values(), *self._conditions, *self._nonzero, *self._remaining]

    def _parameters(self) -> list[str]:
        """Return the names of all constants and parameters."""
        others = names_in(self._all_trees()) - {*self._variables, *self._invariants, *self._constants}
        return [*self._constants, *sorted(others)]

    def _applied(self, name: str) -> Tree:
        own = self._functions[name]
        return Arbitrary(name, tuple(self._invariants.get(x, Name(x)) for x in own), (0,) * len(own))

    def __eq__(self, other: object) -> bool:
        """Compare the families as they are written."""
        return self._data() == other._data() if isinstance(other, Solution) else NotImplemented

    def __hash__(self) -> int:
        return hash(frozenset(self._trees.items()))

    def __getitem__(self, unknown: Any) -> Any:
        name = variable_name(str(unknown) if isinstance(unknown, DifferentialPolynomial) else unknown)
        if name not in self._trees:
            raise InputError(f"{name} is no unknown of this solution; those are {', '.join(self._trees)}")
        return to_symbolic(self._trees[name])

    def __iter__(self) -> Iterator[Any]:
        return map(symbol, self._trees)

    def _shown(self) -> dict[str, Tree]:
        """Return the formulas that say something."""
        return {n: tree for n, tree in self._trees.items() if n not in self._functions or tree != self._applied(n)}

    def _free_functions(self) -> list[Tree]:
        bound = {node.name for tree in self._remaining for node in walk(tree) if isinstance(node, Jet | Arbitrary)}
        return [self._applied(name) for name in self._functions if name not in bound]

    def _used_invariants(self) -> dict[str, Tree]:
        nodes = [node for tree in self._remaining for node in walk(tree)]
        used = names_in(self._remaining).union(*(self._functions[n.name] for n in nodes if isinstance(n, Jet)))
        return {name: tree for name, tree in self._invariants.items() if name in used}

    def _repr_(self) -> str:
        lines = [_RESIDUAL] if self._is_residual else []
        lines += [f"{name} = {to_text(tree)}" for name, tree in self._shown().items()]
        lines += [f"remaining: {to_text(tree)} = 0" for tree in self._remaining]
        if used := self._used_invariants():
            lines.append("with " + ", ".join(f"{name} = {to_text(tree)}" for name, tree in used.items()))
        if free := self._free_functions():
            lines.append("for any " + ", ".join(map(to_text, free)))
        facts = [f"{to_text(p)} = 0" for p in self._conditions] + [f"{to_text(p)} != 0" for p in self._nonzero]
        return "\n".join([*lines, *(["where " + ", ".join(facts)] if facts else []), *self._notes])

    def _latex_(self) -> str:
        comma = r",\quad "
        lines = [latex_text(_RESIDUAL)] if self._is_residual else []
        lines += [f"{name_to_latex(name)} = {to_latex(tree)}" for name, tree in self._shown().items()]
        lines += [latex_text("remaining: ") + f"{to_latex(tree)} = 0" for tree in self._remaining]
        if used := self._used_invariants():
            definitions = (f"{name_to_latex(name)} = {to_latex(tree)}" for name, tree in used.items())
            lines.append(latex_text("with ") + comma.join(definitions))
        if free := self._free_functions():
            lines.append(latex_text("for any ") + comma.join(map(to_latex, free)))
        facts = [f"{to_latex(p)} = 0" for p in self._conditions] + [rf"{to_latex(p)} \neq 0" for p in self._nonzero]
        if facts:
            lines.append(latex_text("where ") + comma.join(facts))
        return latex_lines([*lines, *map(latex_sentence, self._notes)])

    def formulas(self) -> Formulas:
        """
        Return a dictionary from each unknown to its formula.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "u, v", derivations="x")
            sage: R.ideal(["u_x - v", "v - 2*x"]).solve()[0].formulas()
            {u: x^2 + C1, v: 2*x}
        """
        return Formulas(self._trees)

    def constants(self) -> tuple[Any, ...]:
        """
        Return the constants of integration. Parameters of the equations are not among them.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x", parameters="a")
            sage: R.ideal(["y_xx - a"]).solve()[0].constants()
            (C1, C2)
        """
        return Entries(map(symbol, self._constants))

    def functions(self) -> tuple[Any, ...]:
        """
        Return the functions in the formulas that are free, or bound only by the remaining equations.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "u", derivations="x, t")
            sage: R.ideal(["u_xt"]).solve()[0].functions()
            (F1(x), F2(t))
        """
        return tuple(to_symbolic(self._applied(name)) for name in self._functions)

    def similarity_variables(self) -> Formulas:
        """
        Return the new variables in which the remaining equations are written, with their formulas.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "u", derivations="x, t")
            sage: R.ideal(["u_t + u_x", "u_xx - u^2 - x + t"]).solve()[0].similarity_variables()
            {z: x - t}
        """
        return Formulas(self._invariants)

    def conditions(self) -> tuple[Any, ...]:
        """
        Return the expressions in the parameters and constants that must vanish.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x", parameters="a")
            sage: [(s["y"], s.conditions(), s.nonzero()) for s in R.ideal(["x*y_x - x^a"]).solve()]
            [(C1 + x^a/a, (), (a,)), (C1 + log(x), (a,), ())]
        """
        return Entries(map(to_symbolic, self._conditions))

    def nonzero(self) -> tuple[Any, ...]:
        """
        Return the expressions that must not vanish identically.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x", parameters="a")
            sage: R.ideal(["a*y_x - 1"]).solve()[0].nonzero()
            (a,)
        """
        return Entries(map(to_symbolic, self._nonzero))

    def remaining(self) -> tuple[DifferentialPolynomial, ...]:
        """
        Return the equations that were not solved. An implicit solution is one without derivatives.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x")
            sage: R.ideal(["y_xx - 6*y^2 - x"]).solve()[0].remaining()
            (y_xx - 6*y^2 - x,)
        """
        if not self._remaining:
            return ()
        space = Space((*self._variables, *self._invariants), self._functions)
        values = [evaluate(space, tree) for tree in self._remaining]
        ring = ring_of(space, None, [p for value in values for p in (value.num, value.den)])
        return Entries(element_of(ring, space, value) for value in values)

    def is_explicit(self) -> bool:
        """
        Return whether no equations remain. The formulas may still hold free functions and integrals.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "u", derivations="x, t")
            sage: [R.ideal([p]).solve()[0].is_explicit() for p in ("u_t - u_x", "u_t - u_xx")]
            [True, False]
        """
        return not self._remaining

    def _read_values(self, values: Any, named: Mapping[str, Any]) -> dict[str, Tree]:
        given = {variable_name(key): value for key, value in {**dict(values or {}), **named}.items()}
        known = self._parameters()
        if unknown := [name for name in given if name not in known]:
            those = f"those are {', '.join(known)}" if known else "it has none"
            raise InputError(f"{unknown[0]} is no constant or parameter of this solution; {those}")
        trees = {name: read_formula(value, Scope(self._variables)) for name, value in given.items()}
        for name, tree in trees.items():
            if moving := sorted(names_in([tree]) & {*self._variables, *self._invariants, *self._trees}):
                raise InputError(f"the value of the constant {name} cannot depend on {moving[0]}")
        return trees

    def subs(self, values: Any = None, **named: Any) -> Solution:
        """
        Return the member of the family at some values of its constants and parameters.

        Values that break a condition, or make a formula undefined, are refused.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x", parameters="a")
            sage: s, = R.ideal(["a*y_x - 1"]).solve()
            sage: s.subs(C1=0, a=2)
            y = x/2
            sage: s.subs(a=0)
            Traceback (most recent call last):
            ...
            InputError: this solution needs a != 0
        """
        trees = self._read_values(values, named)
        space = Space((*self._variables, *self._invariants), self._functions)
        writer = Writer(self._variables, self._constants)

        def value_of(tree: Tree) -> Any:
            try:
                return evaluate(space, with_values(tree, trees))
            except (InputError, ZeroDivisionError):
                raise InputError(f"{to_text(tree)} is undefined at these values") from None

        def put(tree: Tree) -> Tree:
            value_of(tree)
            return tree if names_in([tree]).isdisjoint(trees) else writer(with_values(tree, trees))

        for p in self._nonzero:
            if space.vanishes(value_of(p).num):
                raise InputError(f"this solution needs {to_text(p)} != 0")
        conditions = [p for p in self._conditions if not space.vanishes(value_of(p).num)]
        for p in conditions:
            if not names_in([put(p)]):
                raise InputError(f"this solution needs {to_text(p)} = 0")
        numerators = (value_of(p).num for p in self._remaining)
        result = self._replace(
            formulas={name: put(tree) for name, tree in self._trees.items()},
            invariants={name: put(tree) for name, tree in self._invariants.items()},
            conditions=map(put, conditions),
            values={name: put(tree) for name, tree in self._values.items() if name not in trees},
            nonzero=[put(p) for p in self._nonzero if names_in([put(p)]) - set(self._variables) or functions_in([p])],
            remaining=[Exporter(space).equation(p) for p in numerators if not space.vanishes(p)],
        )
        left = names_in(result._all_trees())
        return result._replace(constants=[name for name in self._constants if name in left])

    def plot(self, *ranges: Any, **options: Any) -> Any:
        """
        Draw one unknown with Sage's graphics.

        INPUT:

        - ``ranges`` -- triples such as ``(x, -5, 5)``; ``x=(-5, 5)`` works too. The default is from -5 to 5
        - values, by name, for all constants and parameters, and for the variables that are held fixed;
          a list of values for one of them gives one curve for each
        - ``unknown`` -- which one to draw, if there are several
        - ``kind`` -- ``"curve"``, ``"surface"``, ``"density"`` or ``"contour"``; by default a curve for one
          running variable and a surface for two
        - ``part`` -- ``"real"``, ``"imag"`` or ``"abs"``; by default points with complex values are left out
        - ``clip`` -- the lowest and highest value to show; by default only poles are cut off
        - ``plot_points`` -- the number of points along each axis; further options go to Sage

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "u", derivations="x, t")
            sage: s, = R.ideal(["u_t - u_xx", "u_t - 2"]).solve()
            sage: s.plot(x=(-1, 1), t=[0, 1], C1=0, C2=1)
            Graphics object consisting of 2 graphics primitives
            sage: s.plot(C1=0)
            Traceback (most recent call last):
            ...
            InputError: give a value for C2, as in plot(C2=1)
        """
        from sage_symmetry.solutions.plots import plot_solution

        return plot_solution(self, ranges, options)
