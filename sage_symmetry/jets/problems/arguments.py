"""Reading ``order=`` and ``depends_on=``, which say what the unknowns of a problem may depend on."""

from __future__ import annotations

import re
from numbers import Integral

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.names import is_collection
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Call, Jet, Name, Tree
from sage_symmetry.jets.free_derivatives import FreeCoordinates, up_to_order, with_free
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.space import Space

# The highest order of a derivative among the arguments.
MAX_ORDER = 15
# The most arguments that an unknown may have.
MAX_ARGUMENTS = 200
# An entry of a list in one string: brackets may hold commas and spaces.
_ENTRY = re.compile(r"(?:[^\s,(){}]|\((?:[^()]|\([^()]*\))*\)|\{[^{}]*\})+|[(){}]")


def read_count(value: object, name: str, most: int) -> int:
    """Return the value of the argument ``name``, which must be a whole number from 0 to ``most``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 0:
        raise InputError(f"{name} must be a whole number that is not negative, not {value!r}")
    if int(value) > most:
        raise InputError(f"{name}={value} is past the limit of {most}")
    return int(value)


def _entries(given: object) -> list[object]:
    if isinstance(given, str):
        return list(_ENTRY.findall(given))
    return list(given) if is_collection(given) else [given]  # type: ignore[call-overload]


def _coordinates(model: Model, entry: object, role: str) -> list[Name | Jet]:
    """Return the coordinate that an entry names, or both parts of a complex one."""
    door = model.translation
    tree: Tree = door.read(entry)
    if door.is_complex and isinstance(tree, Call) and tree.name == "conjugate":
        (tree,) = tree.arguments
    space = Space(model.independent, door.scope().unknowns)
    tree = to_tree(space, evaluate(space, tree))
    if isinstance(tree, Name) and tree.name in model.independent:
        return [tree]
    if isinstance(tree, Jet):
        return [Jet(part, tree.variables) for part in door.unknowns.get(tree.name, (tree.name,))]
    known = ", ".join((*model.independent, *door.unknowns))
    raise InputError(f"{role} lists {to_text(tree)}, which is none of the variables {known} and no derivative")


def order_of(tree: Name | Jet) -> int:
    return len(tree.variables) if isinstance(tree, Jet) else 0


def read_listed(model: Model, given: object, role: str) -> tuple[Name | Jet, ...]:
    """Return the variables and derivatives in the argument ``role``, once each and the lowest first."""
    listed = dict.fromkeys(tree for entry in _entries(given) for tree in _coordinates(model, entry, role))
    if too_high := [tree for tree in listed if order_of(tree) > MAX_ORDER]:
        raise InputError(f"{role} lists {to_text(too_high[0])}, whose order is past the limit of {MAX_ORDER}")

    def rank(tree: Name | Jet) -> tuple[object, ...]:
        steps = [model.independent.index(x) for x in tree.variables] if isinstance(tree, Jet) else []
        return order_of(tree), steps, model.variables.index(tree.name)

    return tuple(sorted(listed, key=rank))


def read_coordinates(model: Model, order: object, depends_on: object, default_order: int) -> FreeCoordinates:
    """
    Return the coordinates that the user asks for. If both arguments are given, they must agree on the order.

    This completes the system, so it belongs inside the call's deadline.
    """
    if depends_on is None:
        found = up_to_order(model, read_count(default_order if order is None else order, "order", MAX_ORDER))
    else:
        listed = read_listed(model, depends_on, "depends_on")
        highest = max(map(order_of, listed), default=0)
        if order is not None and read_count(order, "order", MAX_ORDER) != highest:
            raise InputError(f"depends_on lists derivatives up to order {highest}, not {order}; pass only one of them")
        found = with_free(model, listed)
    if len(found.listed) > MAX_ARGUMENTS:
        raise InputError(
            f"that makes {len(found.listed)} arguments, past the limit of {MAX_ARGUMENTS}; "
            "lower the order, or list fewer in depends_on"
        )
    return found
