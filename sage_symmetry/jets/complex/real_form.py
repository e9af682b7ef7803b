"""Which unknowns of a system are complex, and the real equations for their parts."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import count

from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.formulas.functions import COMPLEX_PARTS
from sage_symmetry.formulas.input.reading import ReadSystem
from sage_symmetry.formulas.names import split_into, variable_names
from sage_symmetry.formulas.operations import ZERO, add, all_names, walk
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Call, Diff, Jet, Tree
from sage_symmetry.jets.complex.parts import IMAGINARY_UNIT, Parts
from sage_symmetry.jets.complex.translation import RealParts, Translation


@dataclass(frozen=True)
class RealForm:
    """``equations`` has both parts of each given equation, of which one may be zero."""

    dependent: RealParts
    equations: tuple[Parts, ...]
    nonzero: tuple[Tree, ...]


def _unknowns_in(trees: Iterable[Tree]) -> set[str]:
    return {node.name for tree in trees for node in walk(tree) if isinstance(node, Jet)}


def _calls(trees: Iterable[Tree], names: Collection[str]) -> list[Call]:
    return [node for tree in trees for node in walk(tree) if isinstance(node, Call) and node.name in names]


def holds_imaginary_unit(reading: ReadSystem) -> bool:
    return any(node == IMAGINARY_UNIT for tree in reading.equations for node in walk(tree))


def _marked_as_complex(reading: ReadSystem) -> set[str]:
    """Return the unknowns under ``conjugate``, ``real`` or ``imag``, and beside ``I`` those under ``abs``."""
    names = (*COMPLEX_PARTS, "abs") if holds_imaginary_unit(reading) else COMPLEX_PARTS
    return _unknowns_in(_calls((*reading.equations, *reading.nonzero), names))


def complex_unknowns(reading: ReadSystem, given: object) -> tuple[str, ...] | None:
    """Return the complex unknowns, or ``None`` if the system is to be taken as it stands, without a real form."""
    calls = _calls((*reading.equations, *reading.nonzero), COMPLEX_PARTS)
    for call in calls:
        if not _unknowns_in([call]) and IMAGINARY_UNIT not in walk(call) and all_names([call]):
            raise InputError(
                f"{to_text(call)} holds only real quantities; write a complex parameter or function as a + I*b"
            )
    if isinstance(given, bool):
        return reading.dependent if given else ()
    if given is not None:
        names = variable_names(given)
        if foreign := [name for name in names if name not in reading.dependent]:
            advice = "; write a complex parameter as a + I*b" if foreign[0] in reading.parameters else ""
            raise InputError(f"complex= lists {foreign[0]}, which is no dependent variable{advice}")
        return tuple(name for name in reading.dependent if name in names)
    found = _marked_as_complex(reading)
    if not found and not calls:
        return None
    while further := _forced(reading, found):
        found |= further
    return tuple(name for name in reading.dependent if name in found)


def _differentiated(tree: Tree) -> set[str]:
    return _unknowns_in(node for node in walk(tree) if isinstance(node, Jet | Diff) and node.variables)


def _forced(reading: ReadSystem, known: set[str]) -> set[str]:
    """Return further unknowns that must be complex, as there are more complex equations than complex unknowns."""
    others = set(reading.dependent) - known
    if not others:
        return set()
    split = real_form(reading, known).equations
    mixed = [tree for tree, parts in zip(reading.equations, split) if ZERO not in parts]
    if len(mixed) <= len(known):
        return set()
    for unknowns in map(_differentiated, mixed):
        if len(unknowns) == 1 and unknowns <= others:
            return unknowns
    possible = others & _unknowns_in(mixed)
    likely = possible - _unknowns_in(tree for tree in reading.equations if tree not in mixed)
    if possible and not 0 < len(likely) <= len(mixed) - len(known):
        listed = ", ".join(sorted(possible))
        raise InputError(f"it is unclear whether {listed} should be real; list all complex unknowns in complex=")
    return likely


def part_names(
    name: str, taken: Collection[str], variables: Sequence[str], labels: tuple[str, str] = ("re", "im")
) -> tuple[str, str]:
    """Return free names for two real coordinates of an unknown, whose subscripts do not read as derivatives."""
    subscripts = [labels, (labels[0].capitalize(), labels[1].capitalize())]
    pairs = [(f"{name}_{a}", f"{name}_{b}") for a, b in subscripts if not any(split_into(s, variables) for s in (a, b))]
    numbered = ((f"{name}{2 * k - 1}", f"{name}{2 * k}") for k in count(1))
    return next(pair for group in (pairs, numbered) for pair in group if not any(part in taken for part in pair))


def real_form(reading: ReadSystem, unknowns: Collection[str]) -> RealForm:
    if unknowns and "i" in reading.parameters:
        raise InputError("beside complex unknowns i is the imaginary unit; give the parameter another name")
    trees = [*reading.equations, *reading.nonzero]
    taken = {*reading.independent, *reading.dependent, *reading.parameters, *reading.functions}
    names: dict[str, tuple[str, ...]] = {}
    for name in reading.dependent:
        names[name] = part_names(name, taken, reading.independent) if name in unknowns else (name,)
        taken.update(names[name])
    dependent = RealParts(names)
    split = Translation(reading.independent, dependent).splitter(trees)
    equations = tuple(map(split.tidy, reading.equations))
    for node in (node for parts in equations for node in walk(parts.whole())):
        if isinstance(node, Call) and IMAGINARY_UNIT in walk(node):
            raise UnsupportedError(f"the real and imaginary parts of {node.name} at a complex argument are not known")
    nonzero = tuple(add(z) if ZERO in z else z.norm() for z in map(split.tidy, reading.nonzero))
    return RealForm(dependent, equations, nonzero)


def real_equations(reading: ReadSystem, unknowns: Collection[str]) -> tuple[list[Tree], list[str], list[Tree]]:
    """Return the equations, unknowns and inequations of the real form as a system of its own."""
    form = real_form(reading, unknowns)
    equations = [part for parts in form.equations for part in parts if part != ZERO]
    return equations, list(form.dependent), list(form.nonzero)
