"""What the results of problems on jet space have in common: they are lists, and say what they searched."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from sage_symmetry.elimination.initial_data import Dimension
from sage_symmetry.formulas.display import Entries, latex_text
from sage_symmetry.formulas.operations import rewritten
from sage_symmetry.formulas.printing import to_latex, to_text
from sage_symmetry.formulas.sage_bridge import to_symbolic
from sage_symmetry.formulas.tree import Arbitrary, Jet, Name, Tree
from sage_symmetry.jets.coordinates import JetCoordinates, JetExporter
from sage_symmetry.jets.free_derivatives import for_users
from sage_symmetry.jets.problems.basis import ConstantVectors, scaled
from sage_symmetry.jets.problems.conditions import JetProblem
from sage_symmetry.jets.problems.determining import Answer
from sage_symmetry.jets.problems.family import Family
from sage_symmetry.jets.problems.integration import RawFamily
from sage_symmetry.jets.problems.solution_space import Row, SolutionSpace, constraints_of
from sage_symmetry.jets.problems.solved import SolvedProblem
from sage_symmetry.kernel.derivation import by_slot
from sage_symmetry.kernel.linear_algebra import null_space
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Space
from sage_symmetry.runtime.driver import run_call
from sage_symmetry.runtime.stored import from_snapshot, snapshot


def adapted(space: Space, basis: Sequence[Answer], images: Sequence[Mapping[str, Rational]]) -> list[Answer]:
    """
    Return a basis of the same span that holds a basis of the kernel of a linear map. Later members give way.

    The map is given by the ``images`` of the members, which are some named values.
    """
    names = list(dict.fromkeys(name for image in images for name in image))
    if sum(any(image.values()) for image in images) < 2:
        return list(basis)
    zeros = dict.fromkeys(names, space.number(0))
    vectors = ConstantVectors(space, names, [{**zeros, **image} for image in images], with_identities=True).vectors
    result = list(basis)
    for weights in null_space(space, vectors):
        result[max(weights)] = {
            name: space.normal(sum((weight * basis[index][name] for index, weight in weights.items()), space.number(0)))
            for name in basis[0]
        }
    return result


def _slopes_at_order(jets: JetCoordinates, order: int, answer: Answer) -> dict[str, Rational]:
    """Return the derivatives of an answer by the coordinates of this order and above."""
    space = jets.space
    return {
        f"{component} {name}": space.normal(by_slot(space, space.variable(name))(value))
        for name, (_, orders) in jets.derivatives.items()
        if sum(orders) >= order
        for component, value in answer.items()
    }


def by_order(jets: JetCoordinates, basis: Sequence[Answer]) -> list[Answer]:
    """Return a basis whose members have the lowest orders possible, in that sequence and with positive first terms."""

    def order(answer: Answer) -> int:
        return jets.order(answer.values())

    basis = sorted(basis, key=order)
    for level in range(max(map(order, basis), default=0), 0, -1):
        count = sum(order(answer) <= level for answer in basis)
        lower = adapted(jets.space, basis[:count], [_slopes_at_order(jets, level, answer) for answer in basis[:count]])
        basis[:count] = sorted(lower, key=order)
    exporter = JetExporter(jets)
    return [scaled(exporter, answer) for answer in basis]


def with_positive_lead(jets: JetCoordinates, value: Rational) -> Rational:
    """Return the constant multiple of a value that a basis would show."""
    return scaled(JetExporter(jets), {"": value})[""]


class JetFamily(Family):
    """
    A family whose constraints are on functions of derivatives. They are Sage expressions, and print with subscripts.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: (family,) = DifferentialSystem("u_t = -1/u_xx").contact_symmetries().families()
        sage: family
        {u: f(t, u_x)}, where f_{u_x u_x} - f_{t} = 0
        sage: family.constraints()
        (-diff(f(t, u_x), t) + diff(f(t, u_x), u_x, u_x),)
    """

    _stored = "_trees"

    def __init__(self, generator: Any, functions: dict[str, tuple[str, ...]], constraints: Iterable[Tree]) -> None:
        super().__init__(generator, functions, ())
        self._trees = tuple(constraints)

    def _with_subscripts(self, write: Callable[[str, tuple[str, ...]], Tree]) -> list[Tree]:
        def rule(tree: Tree) -> Tree:
            if not isinstance(tree, Arbitrary) or tree.name not in self._functions:
                return tree
            variables = zip(self._functions[tree.name], tree.orders)
            return write(tree.name, tuple(name for name, order in variables for _ in range(order)))

        return [rewritten(tree, rule) for tree in self._trees]

    def _repr_(self) -> str:
        trees = self._with_subscripts(lambda name, by: Name(f"{name}_{{{' '.join(by)}}}" if by else name))
        return f"{self._generator}, where {', '.join(f'{to_text(tree)} = 0' for tree in trees)}"

    def _latex_(self) -> str:
        return self._latex_with([f"{to_latex(tree)} = 0" for tree in self._with_subscripts(Jet)])

    def constraints(self) -> tuple[Any, ...]:
        """Return expressions that the functions must annul."""
        return Entries(map(to_symbolic, self._trees))


class JetSolutionSpace(SolutionSpace):
    """
    The answers of a problem whose unknowns depend on derivatives. It is the list of the members of its basis.

    A subclass gives ``_members``, ``_title``, ``_basis_rows``, ``_items`` and ``_family``.
    """

    _solver: type[SolvedProblem] = SolvedProblem
    _arranged: tuple[JetCoordinates, list[Answer]] | None = None

    def __init__(self, problem: JetProblem, dimension: Dimension | None = None) -> None:
        self._solved, self._model, self._problem = self._solver(problem, dimension), problem.model, problem

    def _fields_to_store(self) -> dict[str, Any]:
        dimension = self._solved.dimension if self._solved.is_partial else None
        return {"problem": self._problem, "dimension": dimension, "state": snapshot(self._solved)}

    def _set_stored_fields(self, fields: dict[str, Any]) -> None:
        solved = from_snapshot(fields["state"]) or run_call(self._solver, fields["problem"], fields["dimension"])
        self._solved, self._model, self._problem = solved, solved.model, solved.problem

    def _basis(self) -> tuple[JetCoordinates, list[Answer]]:
        """Return the basis that is shown, and its coordinates, in which the families can be written too."""
        if self._arranged is None:
            found = self._solved.integrated()
            jets = self._problem.jets(found.space.copy())
            self._arranged = jets, self._arrange(jets, found.basis)
        return self._arranged

    def _arrange(self, jets: JetCoordinates, basis: Sequence[Answer]) -> list[Answer]:
        return by_order(jets, basis)

    def _items(self) -> tuple[Any, ...]:
        """Return the members of the basis as users see them."""
        raise NotImplementedError

    def _family_of(self, generator: Any, raw: RawFamily) -> Family:
        """Return a family with its general member as users see it."""
        if not raw.constraints:
            return Family(generator, raw.functions, ())
        jets, _ = self._basis()
        if jets.order(map(Rational, raw.constraints)) < 1:
            return Family(generator, raw.functions, constraints_of(self._solved, raw))
        exporter = JetExporter(jets)
        return JetFamily(generator, raw.functions, [exporter.tree(Rational(exporter.tidy(p))) for p in raw.constraints])

    def _listed(self, start: str, coordinates: Iterable[Name | Jet]) -> Row:
        """Return some words, and then the coordinates as users know them."""
        listed = for_users(self._model, coordinates)
        end = " and conjugates" if any(tree.name in self._model.translation.pairs for tree in listed) else ""
        latex = latex_text(start) + ", ".join(map(to_latex, listed)) + (latex_text(end) if end else "")
        return Row(start + ", ".join(map(to_text, listed)) + end, latex)

    def _searched(self) -> Row:
        coordinates = self._problem.coordinates
        if not coordinates.listed:
            return self._listed(f"searched: constant {self._members}", ())
        order = "" if coordinates.order is None else f" up to order {coordinates.order}"
        return self._listed(f"searched: all {self._members}{order} in ", coordinates.listed)

    def _branching(self) -> list[Jet]:
        return self._problem.coordinates.branching()

    def _scope_rows(self) -> list[Row]:
        return [self._searched()]

    def _rows(self, stated: Collection[str]) -> list[Row]:
        rows = [*super()._rows(stated), self._searched()]
        if branching := self._branching():
            rows.append(self._listed("one branch may have more; to search it, solve the system for ", branching))
        return rows

    def __len__(self) -> int:
        return len(run_call(self._basis)[1])

    def __bool__(self) -> bool:
        return bool(self.dimension() != 0)

    def __iter__(self) -> Iterator[Any]:
        return iter(run_call(self._items))

    def __getitem__(self, index: Any) -> Any:
        return run_call(self._items)[index]
