"""Deciding a claim about formulas in the derivatives, for all signs inside ``abs``, roots and logarithms."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from sage_symmetry.errors import InputError, UndecidedError, UnsupportedError
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Jet, Tree
from sage_symmetry.jets.coordinates import JetCoordinates
from sage_symmetry.jets.manifold import sheets
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.determining import Answer
from sage_symmetry.jets.regions import on_every_region
from sage_symmetry.kernel.derivation import jet_variables
from sage_symmetry.kernel.signs import assumed_signs, branching_parts, evaluate_on_region
from sage_symmetry.kernel.space import Kind, Space

Claim = Callable[[Model, JetCoordinates, Answer], bool]


def in_coordinates(model: Model, trees: Mapping[str, Tree]) -> tuple[JetCoordinates, Answer]:
    """Return formulas in the real unknowns as values of jet coordinates, on the region of the equations."""
    source, jets = model.space.copy(), JetCoordinates(model, Space(model.variables))
    move = jets.out_of(source)
    # The equations come first, since the first radicand of a pair of opposite ones counts as positive.
    for value in model.equations:
        move(value)
    return jets, {name: move(evaluate_on_region(source, tree)) for name, tree in trees.items()}


def require_no_signs(model: Model, trees: Iterable[Tree]) -> None:
    """Refuse formulas that arithmetic would read for one sign only."""
    if signs := assumed_signs(trees, model.scope()):
        raise UnsupportedError(f"the result depends on the sign of {to_text(signs[0])}; write the formula for one sign")


def holds_everywhere(model: Model, trees: Mapping[str, Tree], claim: Claim, on_solutions: bool = False) -> bool:
    """
    Decide a claim about the formulas on every region of signs on which they and the equations are real.

    The claim gets the model on that region. If it is one ``on_solutions``, regions without solutions do not count.
    """
    if not model.given or not branching_parts([*model.given, *model.given_nonzero, *trees.values()]):
        return claim(model, *in_coordinates(model, trees))
    verdicts: list[bool | None] = []
    for signed in on_every_region(model, trees):
        is_met: bool | None = signed.point is not None or None
        if on_solutions:
            try:
                meetings = {signed.meets(piece) for piece in sheets(signed.model)}
            except InputError:
                # Here the equations hold identically or never.
                continue
            if meetings == {False}:
                continue
            is_met = meetings == {True} or None
        source = signed.model.space
        known = [Jet(a.name, jet_variables(source, slot)) for slot, a in enumerate(source.atoms) if a.kind == Kind.JET]
        holds = claim(signed.model, JetCoordinates(model, signed.space, known), signed.coefficients)
        if is_met and not holds:
            return False
        verdicts.append(holds or None)
    if not verdicts or None in verdicts:
        raise UndecidedError("it fails for some signs, and it is not known whether the equations allow these")
    return True
