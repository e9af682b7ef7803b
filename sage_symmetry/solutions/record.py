"""A family of solutions as plain trees, which is what the algorithms pass around."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.input.reading import read_formula
from sage_symmetry.formulas.names import variable_name
from sage_symmetry.formulas.operations import functions_in, names_in, rewritten, with_values
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Arbitrary, Diff, Integral, Jet, Name, Scope, Tree
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Space
from sage_symmetry.solutions.simplify import Writer


@dataclass(frozen=True, eq=False)
class SolutionRecord:
    """
    A formula for each unknown, with all that it rests on.

    ``functions`` maps each free or constrained function to its variables, among which may be new ones that
    ``invariants`` defines. In ``remaining`` these functions are jets in their own variables; elsewhere they are
    ``Arbitrary``, at arguments in the old variables. An unsolved unknown is its own function. ``values`` repeats the
    conditions that were solved for a parameter. A solution ``is_residual`` if it only holds what a general family
    beside it may have missed. ``notes`` tell what else it rests on, such as a region. Only a solution for complex
    unknowns has formulas that must be ``positive``.
    """

    formulas: dict[str, Tree]
    variables: Sequence[str]
    constants: Sequence[str] = ()
    functions: dict[str, tuple[str, ...]] = field(default_factory=dict)
    invariants: dict[str, Tree] = field(default_factory=dict)
    conditions: Sequence[Tree] = ()
    nonzero: Sequence[Tree] = ()
    remaining: Sequence[Tree] = ()
    values: dict[str, Tree] = field(default_factory=dict)
    is_residual: bool = False
    notes: Sequence[str] = ()
    positive: Sequence[Tree] = ()

    def __post_init__(self) -> None:
        for name in ("variables", "constants", "conditions", "nonzero", "remaining", "notes", "positive"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        for name in ("formulas", "functions", "invariants", "values"):
            object.__setattr__(self, name, dict(getattr(self, name)))

    def data(self) -> dict[str, Any]:
        """Return the fields by which families are compared and stored."""
        return {entry.name: getattr(self, entry.name) for entry in fields(SolutionRecord) if entry.name != "positive"}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SolutionRecord) and self.data() == other.data()

    def __hash__(self) -> int:
        return hash(frozenset(self.formulas.items()))

    def replace(self, **changes: Any) -> SolutionRecord:
        return replace(self, **changes)

    def is_explicit(self) -> bool:
        return not self.remaining

    def formula(self, name: str) -> Tree:
        if name not in self.formulas:
            raise InputError(f"{name} is no unknown of this solution; those are {', '.join(self.formulas)}")
        return self.formulas[name]

    def mapped(self, change: Callable[[Tree], Tree]) -> SolutionRecord:
        """Change the formulas, the invariants, the equations and the inequations."""
        return self.replace(
            formulas={name: change(tree) for name, tree in self.formulas.items()},
            invariants={name: change(tree) for name, tree in self.invariants.items()},
            conditions=map(change, self.conditions),
            nonzero=map(change, self.nonzero),
            remaining=map(change, self.remaining),
        )

    def renamed(self, names: Mapping[str, str]) -> SolutionRecord:
        """Rename constants, functions and similarity variables."""

        def new(name: str) -> str:
            return names.get(name, name)

        def rule(node: Tree) -> Tree:
            if isinstance(node, Name | Arbitrary):
                return replace(node, name=new(node.name))
            if isinstance(node, Jet):
                return Jet(new(node.name), tuple(map(new, node.variables)))
            if isinstance(node, Diff):
                return replace(node, variables=tuple(map(new, node.variables)))
            return replace(node, variable=new(node.variable)) if isinstance(node, Integral) else node

        found = self.mapped(lambda tree: rewritten(tree, rule))
        return found.replace(
            constants=map(new, self.constants),
            functions={new(name): tuple(map(new, own)) for name, own in self.functions.items()},
            invariants={new(name): tree for name, tree in found.invariants.items()},
        )

    def all_trees(self) -> list[Tree]:
        return [*self.formulas.values(), *self.invariants.values(), *self.conditions, *self.nonzero, *self.remaining]

    def parameters(self) -> list[str]:
        """Return the names of all constants and parameters."""
        others = names_in(self.all_trees()) - {*self.variables, *self.invariants, *self.constants}
        return [*self.constants, *sorted(others)]

    def applied(self, name: str) -> Tree:
        own = self.functions[name]
        return Arbitrary(name, tuple(self.invariants.get(x, Name(x)) for x in own), (0,) * len(own))

    def shown(self) -> dict[str, Tree]:
        """Return the formulas that say something."""
        return {n: tree for n, tree in self.formulas.items() if n not in self.functions or tree != self.applied(n)}

    def read_values(self, values: Any, named: Mapping[str, Any]) -> dict[str, Tree]:
        given = {variable_name(key): value for key, value in {**dict(values or {}), **named}.items()}
        known = self.parameters()
        if unknown := [name for name in given if name not in known]:
            those = f"those are {', '.join(known)}" if known else "it has none"
            raise InputError(f"{unknown[0]} is no constant or parameter of this solution; {those}")
        trees = {name: read_formula(value, Scope(tuple(self.variables))) for name, value in given.items()}
        for name, tree in trees.items():
            if moving := sorted(names_in([tree]) & {*self.variables, *self.invariants, *self.formulas}):
                raise InputError(f"the value of the constant {name} cannot depend on {moving[0]}")
        return trees

    def member(self, trees: Mapping[str, Tree]) -> SolutionRecord:
        """Put in the values that a user gives to constants and parameters, and refuse those that are excluded."""
        space = Space((*self.variables, *self.invariants), self.functions)
        writer = Writer(self.variables, self.constants)

        def value_of(tree: Tree) -> Rational:
            try:
                return evaluate(space, with_values(tree, trees))
            except (InputError, ZeroDivisionError):
                raise InputError(f"{to_text(tree)} is undefined at these values") from None

        def put(tree: Tree) -> Tree:
            value_of(tree)
            return tree if names_in([tree]).isdisjoint(trees) else writer(with_values(tree, trees))

        for p in self.nonzero:
            if space.vanishes(value_of(p).num):
                raise InputError(f"this solution needs {to_text(p)} != 0")
        conditions = [p for p in self.conditions if not space.vanishes(value_of(p).num)]
        for p in conditions:
            if not names_in([put(p)]):
                raise InputError(f"this solution needs {to_text(p)} = 0")
        numerators = (value_of(p).num for p in self.remaining)
        result = self.replace(
            formulas={name: put(tree) for name, tree in self.formulas.items()},
            invariants={name: put(tree) for name, tree in self.invariants.items()},
            conditions=map(put, conditions),
            values={name: put(tree) for name, tree in self.values.items() if name not in trees},
            nonzero=[put(p) for p in self.nonzero if names_in([put(p)]) - set(self.variables) or functions_in([p])],
            remaining=[Exporter(space).equation(p) for p in numerators if not space.vanishes(p)],
        )
        left = names_in(result.all_trees())
        return result.replace(constants=[name for name in self.constants if name in left])
