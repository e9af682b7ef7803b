"""A family of solutions, as users see it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from sage.structure.sage_object import SageObject
from sage.symbolic.expression import Expression

from sage_symmetry.formulas.display import Entries, Formulas, Typeset, latex_lines, latex_text
from sage_symmetry.formulas.names import variable_name
from sage_symmetry.formulas.operations import names_in, walk
from sage_symmetry.formulas.printing import name_to_latex, to_latex, to_text
from sage_symmetry.formulas.sage_bridge import symbol, to_symbolic
from sage_symmetry.formulas.tree import Arbitrary, Jet, Tree
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.space import Space
from sage_symmetry.latex.prose import latex_sentence
from sage_symmetry.rings.element import DifferentialPolynomial, element_of
from sage_symmetry.rings.ring import ring_of
from sage_symmetry.solutions.plots import plot_solution
from sage_symmetry.solutions.record import SolutionRecord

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

    def __init__(self, record: SolutionRecord) -> None:
        # What an algorithm has added to the record stays behind.
        self._record = SolutionRecord(**record.data(), positive=record.positive)

    def _like(self, record: SolutionRecord) -> Solution:
        return Solution(record)

    def _fields_to_store(self) -> dict[str, Any]:
        data = self._record.data()
        return {"trees": data.pop("formulas"), **data}

    def _set_stored_fields(self, fields: dict[str, Any]) -> None:
        self._record = SolutionRecord(fields["trees"], **{name: fields[name] for name in fields if name != "trees"})

    def _formulas_(self) -> dict[str, Tree]:
        return dict(self._record.formulas)

    def __eq__(self, other: object) -> bool:
        """Compare the families as they are written."""
        return self._record == other._record if isinstance(other, Solution) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._record)

    def __getitem__(self, unknown: Any) -> Expression:
        name = variable_name(str(unknown) if isinstance(unknown, DifferentialPolynomial) else unknown)
        return to_symbolic(self._record.formula(name))

    def __iter__(self) -> Iterator[Expression]:
        return map(symbol, self._record.formulas)

    def _free_functions(self) -> list[Tree]:
        bound = {
            node.name for tree in self._record.remaining for node in walk(tree) if isinstance(node, Jet | Arbitrary)
        }
        return [self._record.applied(name) for name in self._record.functions if name not in bound]

    def _used_invariants(self) -> dict[str, Tree]:
        nodes = [node for tree in self._record.remaining for node in walk(tree)]
        used = names_in(self._record.remaining).union(
            *(self._record.functions[n.name] for n in nodes if isinstance(n, Jet))
        )
        return {name: tree for name, tree in self._record.invariants.items() if name in used}

    def _repr_(self) -> str:
        lines = [_RESIDUAL] if self._record.is_residual else []
        lines += [f"{name} = {to_text(tree)}" for name, tree in self._record.shown().items()]
        lines += [f"remaining: {to_text(tree)} = 0" for tree in self._record.remaining]
        if used := self._used_invariants():
            lines.append("with " + ", ".join(f"{name} = {to_text(tree)}" for name, tree in used.items()))
        if free := self._free_functions():
            lines.append("for any " + ", ".join(map(to_text, free)))
        facts = [f"{to_text(p)} = 0" for p in self._record.conditions] + [
            f"{to_text(p)} != 0" for p in self._record.nonzero
        ]
        return "\n".join([*lines, *(["where " + ", ".join(facts)] if facts else []), *self._record.notes])

    def _latex_(self) -> str:
        comma = r",\quad "
        lines = [latex_text(_RESIDUAL)] if self._record.is_residual else []
        lines += [f"{name_to_latex(name)} = {to_latex(tree)}" for name, tree in self._record.shown().items()]
        lines += [latex_text("remaining: ") + f"{to_latex(tree)} = 0" for tree in self._record.remaining]
        if used := self._used_invariants():
            definitions = (f"{name_to_latex(name)} = {to_latex(tree)}" for name, tree in used.items())
            lines.append(latex_text("with ") + comma.join(definitions))
        if free := self._free_functions():
            lines.append(latex_text("for any ") + comma.join(map(to_latex, free)))
        facts = [f"{to_latex(p)} = 0" for p in self._record.conditions] + [
            rf"{to_latex(p)} \neq 0" for p in self._record.nonzero
        ]
        if facts:
            lines.append(latex_text("where ") + comma.join(facts))
        return latex_lines([*lines, *map(latex_sentence, self._record.notes)])

    def formulas(self) -> Formulas:
        """
        Return a dictionary from each unknown to its formula.

        OUTPUT: a dictionary of symbolic expressions, whose keys may be given as symbols or as names

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "u, v", derivations="x")
            sage: R.ideal(["u_x - v", "v - 2*x"]).solve()[0].formulas()
            {u: x^2 + C1, v: 2*x}
        """
        return Formulas(self._record.formulas)

    def constants(self) -> tuple[Expression, ...]:
        """
        Return the constants of integration. Parameters of the equations are not among them.

        OUTPUT: a tuple of symbols

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x", parameters="a")
            sage: R.ideal(["y_xx - a"]).solve()[0].constants()
            (C1, C2)
        """
        return Entries(map(symbol, self._record.constants))

    def functions(self) -> tuple[Expression, ...]:
        """
        Return the functions in the formulas that are free, or bound only by the remaining equations.

        OUTPUT: a tuple of symbolic functions, applied to their arguments

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "u", derivations="x, t")
            sage: R.ideal(["u_xt"]).solve()[0].functions()
            (F1(x), F2(t))
        """
        return tuple(to_symbolic(self._record.applied(name)) for name in self._record.functions)

    def similarity_variables(self) -> Formulas:
        """
        Return the new variables in which the remaining equations are written, with their formulas.

        OUTPUT: a dictionary of symbolic expressions, whose keys may be given as symbols or as names

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "u", derivations="x, t")
            sage: R.ideal(["u_t + u_x", "u_xx - u^2 - x + t"]).solve()[0].similarity_variables()
            {z: x - t}
        """
        return Formulas(self._record.invariants)

    def conditions(self) -> tuple[Expression, ...]:
        """
        Return the expressions in the parameters and constants that must vanish.

        OUTPUT: a tuple of symbolic expressions

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x", parameters="a")
            sage: [(s["y"], s.conditions(), s.nonzero()) for s in R.ideal(["x*y_x - x^a"]).solve()]
            [(C1 + x^a/a, (), (a,)), (C1 + log(x), (a,), ())]
        """
        return Entries(map(to_symbolic, self._record.conditions))

    def nonzero(self) -> tuple[Expression, ...]:
        """
        Return the expressions that must not vanish identically.

        OUTPUT: a tuple of symbolic expressions

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x", parameters="a")
            sage: R.ideal(["a*y_x - 1"]).solve()[0].nonzero()
            (a,)
        """
        return Entries(map(to_symbolic, self._record.nonzero))

    def remaining(self) -> tuple[DifferentialPolynomial, ...]:
        """
        Return the equations that were not solved. An implicit solution is one without derivatives.

        OUTPUT: a tuple of differential polynomials, each of which vanishes

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x")
            sage: R.ideal(["y_xx - 6*y^2 - x"]).solve()[0].remaining()
            (y_xx - 6*y^2 - x,)
        """
        if not self._record.remaining:
            return ()
        space = Space((*self._record.variables, *self._record.invariants), self._record.functions)
        values = [evaluate(space, tree) for tree in self._record.remaining]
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
        return not self._record.remaining

    def subs(self, values: Any = None, **named: Any) -> Solution:
        """
        Return the member of the family at some values of its constants and parameters.

        INPUT:

        - ``values`` -- a dictionary from constants or parameters to values; keywords work too

        Values that break a condition, or make a formula undefined, are refused.

        OUTPUT: a ``Solution``, in which the other constants stay free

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
        return self._like(self._record.member(self._record.read_values(values, named)))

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

        OUTPUT: a Sage graphics object, in three dimensions for a surface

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
        return plot_solution(self._record, ranges, options)


def record_of(solution: Solution) -> SolutionRecord:
    return solution._record


def solution_like(solution: Solution, record: SolutionRecord) -> Solution:
    """Return a solution that is read as the given one is, with real constants if that has them."""
    return solution._like(record)
