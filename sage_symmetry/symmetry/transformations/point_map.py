"""A point map as plain data, and how it is read from the user's formulas."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.names import variable_name, variable_names
from sage_symmetry.formulas.operations import ZERO, all_names, names_in, rewritten, walk
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Diff, Jet, Name, Tree
from sage_symmetry.jets.complex.real_form import part_names
from sage_symmetry.jets.complex.translation import RealParts, Translation
from sage_symmetry.jets.model import Model


@dataclass(frozen=True)
class PointMap:
    """
    New variables, and ``formulas`` for them in the old ones; or, if it ``is_reversed``, for the old in the new.

    Complex unknowns stand as their parts. In the formulas every variable is a ``Name``.
    """

    independent: tuple[str, ...]
    dependent: tuple[str, ...]
    formulas: dict[str, Tree]
    is_reversed: bool = False

    @property
    def variables(self) -> tuple[str, ...]:
        return self.independent + self.dependent


def as_point_formula(tree: Tree, unknowns: Iterable[str]) -> Tree:
    """Write the unknowns as plain names, and refuse their derivatives."""
    for node in walk(tree):
        if isinstance(node, Jet | Diff) and node.variables and not all_names([node]).isdisjoint(unknowns):
            raise InputError(f"a point map cannot hold the derivative {to_text(node)}")
    return rewritten(tree, lambda node: Name(node.name) if isinstance(node, Jet) else node)


def read_map(model: Model, given: object, independent: object, dependent: object) -> PointMap:
    """Read formulas for the new variables or for the old ones. Variables that are left out stay as they are."""
    if not isinstance(given, Mapping) or not given:
        raise InputError('expected a dictionary of new variables, such as {"X": "u", "T": "t", "U": "x"}')
    formulas = {variable_name(key): formula for key, formula in given.items()}
    door = model.translation
    old = (*model.independent, *door.unknowns)
    trees = {name: door.read(formula) for name, formula in formulas.items()}
    variables, unknowns = (() if names is None else tuple(variable_names(names)) for names in (independent, dependent))
    # Formulas for old variables that hold none of these would be singular if they defined new ones.
    is_reversed = formulas.keys() <= set(old) and (
        not {*variables, *unknowns} <= set(old) or all_names(trees.values()).isdisjoint(formulas)
    )
    if is_reversed:
        found = _reversed_map(model, formulas, names_in(trees.values()), variables, unknowns)
    else:
        found = _direct_map(model, trees, variables, unknowns)
    constants = all_names(found.formulas.values()) - set(found.variables if is_reversed else model.variables)
    constants |= {*model.parameters(), *model.arbitrary_functions()}
    names = {*found.variables, *Translation(found.independent, found.dependent).unknowns}
    if clash := sorted(constants & names):
        raise InputError(f"{clash[0]} is a parameter or a function here, so it cannot name a new variable")
    if is_reversed and (stale := sorted(constants & set(old))):
        raise InputError(f"the formulas for the old variables hold {stale[0]}, which is no new variable")
    return found


def _require_counts(model: Model, independent: Sequence[str], dependent: Sequence[str]) -> None:
    if len({*independent, *dependent}) < len(independent) + len(dependent):
        raise InputError(f"the names of the new variables must differ: {', '.join([*independent, *dependent])}")
    if (len(independent), len(dependent)) != (len(model.independent), len(model.dependent)):
        raise InputError(
            f"the system has {len(model.independent)} independent and {len(model.dependent)} dependent variables, but "
            f"the new ones are ({', '.join(independent)}) and ({', '.join(dependent)}); "
            "give a formula for each, and list the independent ones in independent="
        )


def with_parts(sizes: Mapping[str, int], independent: Sequence[str], taken: set[str]) -> tuple[str, ...]:
    """Return the real dependent variables for unknowns that have one or two parts."""
    if all(size == 1 for size in sizes.values()):
        return tuple(sizes)
    taken = {*taken, *sizes, *independent}
    return RealParts({u: part_names(u, taken, independent) if size == 2 else (u,) for u, size in sizes.items()})


def _direct_map(
    model: Model, trees: dict[str, Tree], independent: tuple[str, ...], unknowns: tuple[str, ...]
) -> PointMap:
    door = model.translation
    old = (*model.independent, *door.unknowns)
    if not independent:
        independent = tuple(x.upper() if x not in trees and x.upper() in trees else x for x in model.independent)
    if missing := [name for name in (*independent, *unknowns) if name not in trees and name not in old]:
        raise InputError(f"the new variable {missing[0]} has no formula")
    if unknowns and (idle := [name for name in trees if name not in (*independent, *unknowns)]):
        raise InputError(f"{idle[0]} has a formula, but is listed as neither independent nor dependent")
    if not unknowns:
        unknowns = tuple(name for name in trees if name not in independent)
        used = {*all_names(trees.values()), *trees, *independent}
        kept = [name for name in door.unknowns if name not in used]
        unknowns += tuple(kept) if len(unknowns) < len(door.unknowns) else ()
    if idle := [
        x
        for x in old
        if x not in door.pairs
        and x not in all_names(trees.values())
        and x not in {*independent, *unknowns} - trees.keys()
    ]:
        raise InputError(
            f"the map is singular: no new variable depends on {idle[0]}; "
            f"the independent ones were taken as {', '.join(independent)}, or else list them in independent="
        )
    every = {name: trees[name] if name in trees else door.read(name) for name in (*independent, *unknowns)}
    formulas = {x: door.real(every[x], f"the independent variable {x}") for x in independent}
    parts = {u: [part for part in door.split(every[u]) if part != ZERO] or [ZERO] for u in unknowns}
    constants = all_names(every.values()) - set(old) | set(model.parameters())
    dependent = with_parts({u: len(parts[u]) for u in unknowns}, independent, constants)
    _require_counts(model, independent, dependent)
    for u in unknowns:
        if len(parts[u]) == 1 and door.split(every[u]).imaginary != ZERO:
            raise InputError(f"the formula for {u} is imaginary; a new unknown is real, or has two independent parts")
    formulas |= zip(dependent, (part for u in unknowns for part in parts[u]))
    return PointMap(independent, dependent, {n: as_point_formula(t, model.dependent) for n, t in formulas.items()})


def _reversed_map(
    model: Model, given: dict[str, object], names: set[str], independent: tuple[str, ...], unknowns: tuple[str, ...]
) -> PointMap:
    door = model.translation
    old = (*model.independent, *door.unknowns)
    independent = independent or tuple(x.upper() if x in given and x.upper() in names else x for x in model.independent)
    kept = [u for u in door.unknowns if u not in independent and str(given.get(u, u)) == u]
    unknowns = unknowns or (*sorted(names - {*independent, *old, *model.parameters()}), *kept)
    # New unknowns are complex where those that they replace were, unless there is one for each real part.
    sizes = {u: len(door.unknowns[u]) if u in kept else 1 for u in unknowns}
    fresh, replaced = [u for u in unknowns if u not in kept], [u for u in door.unknowns if u not in kept]
    if len(fresh) == len(replaced):
        sizes |= {new: len(door.unknowns[u]) for new, u in zip(fresh, replaced)}
    if sum(sizes.values()) != len(model.dependent):
        raise InputError("these formulas give the old variables; name the new ones in independent= and dependent=")
    dependent = with_parts(sizes, independent, names | set(model.parameters()))
    _require_counts(model, independent, dependent)
    reader = Translation(independent, dependent, model.parameters())
    if door.is_complex and not reader.is_complex:
        reader = Translation(independent, RealParts({u: (u,) for u in dependent}), model.parameters())
    formulas: dict[str, Tree] = {}
    for name in old:
        tree = reader.read(given.get(name, name))
        if name in door.pairs:
            formulas |= zip(door.pairs[name], reader.split(tree))
        else:
            formulas[name] = reader.real(tree, f"the formula for {name}")
    return PointMap(independent, dependent, {n: as_point_formula(t, dependent) for n, t in formulas.items()}, True)
