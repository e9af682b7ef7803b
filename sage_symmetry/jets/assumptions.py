"""Writing down what a computation took as nonzero, as positive and as independent."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from sage_symmetry.elimination.linear.completion import LinearSystem, coefficient_may_vanish
from sage_symmetry.elimination.linear.modular_rank import simpler_conditions
from sage_symmetry.formulas.operations import multiply
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Arbitrary, Call, Constant, Tree
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.circular import circular_factors
from sage_symmetry.kernel.degenerate import parameter_lists
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.independence import generic_orders, possibly_related
from sage_symmetry.kernel.polynomials import Poly, factors, size, slots, split
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import degeneracies, depends_on_parameters, may_vanish
from sage_symmetry.kernel.space import Kind, Space

# A longer assumption gives way to some parameters, if it follows from those being nonzero.
_READABLE = 12
# The functions for which it is known at which parameters their monomials become dependent.
_ELEMENTARY = ("exp", "log", "root", "sin", "cos")
# The name of a polynomial that was too long to compute.
GENERIC = "generic"
# The name of the assumption that some functions satisfy no unknown algebraic relation.
INDEPENDENT = "independent"


def _factored(polys: Iterable[Poly]) -> list[Poly]:
    return list(dict.fromkeys(factor for p in polys for factor, _ in factors(p)))


def _circular_parts(space: Space, p: Poly) -> list[Poly]:
    parts = [part for part in circular_factors(space, p) if part == p or coefficient_may_vanish(space, part)]
    return parts if parts and sum(map(size, parts)) < size(p) else [p]


def _on_parameters(space: Space, p: Poly, known: list[Poly]) -> list[Poly]:
    """
    Return what keeps an irreducible polynomial from vanishing identically, in short.

    A root vanishes with its radicand. A long expression in the variables is nonzero if one of its coefficients is,
    while the elementary functions beside them stay independent.
    """
    inside = {slot: space.atoms[slot] for slot in space.closure(slots(p))}
    if size(p) == 1 and (atom := space.atoms[slots(p)[0]]).name == "root" and not atom.variables:
        return [atom.arguments[0].num]
    varying = {slot for slot, atom in inside.items() if atom.variables}
    coordinates = {slot for slot in varying if inside[slot].kind == Kind.VARIABLE}
    functions = (inside[slot] for slot in varying - coordinates)
    if size(p) <= _READABLE or not all(f.kind == Kind.FUNCTION and f.name in _ELEMENTARY for f in functions):
        return [p]
    parts = split(space.reduce(p)[0], varying)

    def novelty(part: Poly) -> tuple[int, str]:
        return sum(size(f) * f.degree() for f, _ in factors(part) if f not in known), str(part)

    found = [min(parts.values(), key=novelty), *degeneracies(space, list(parts), coordinates)]
    return [q for q in found if depends_on_parameters(space, q)] if sum(map(size, found)) < size(p) else [p]


def series_conditions(space: Space, values: Iterable[Rational]) -> list[Tree]:
    """Return ``sin(pi*b)`` for the lower parameters ``b`` of hypergeometric series, which have poles at integers."""
    kept: list[Rational] = []
    for atom in map(space.atoms.__getitem__, space.closure(slot for value in values for slot in value.slots())):
        if atom.kind == Kind.FUNCTION and atom.name.startswith("hypergeometric") and atom.name != "hypergeometric_U":
            for b in parameter_lists(atom.name, atom.arguments[:-1])[1]:
                gaps = [(b + other * sign).number() for other in kept for sign in (1, -1)]
                if b.number() is None and not any(gap is not None and gap.denominator() == 1 for gap in gaps):
                    kept.append(b)
    return [Call("sin", (multiply([Constant("pi"), Exporter(space).factored(b)]),)) for b in kept]


def written_factors(space: Space, polys: Iterable[Poly]) -> list[Tree]:
    """Return the irreducible factors as formulas, short ones first, except those that the constant ones imply."""
    exporter = Exporter(space)
    found = _factored(part for p in _factored(map(space.lift, polys)) for part in _circular_parts(space, p))
    short = [p for p in found if size(p) <= _READABLE]
    found = _factored(simpler_conditions(space, [p for p in found if p not in short], short))
    found = _factored(part for p in found for part in _on_parameters(space, p, short))
    constant = [p for p in found if all(space.atoms[slot].kind == Kind.PARAMETER for slot in slots(p))]

    def is_needed(p: Poly) -> bool:
        if p in constant or not constant or not depends_on_parameters(space, p):
            return True
        return may_vanish(space, p, lambda slot: space.atoms[slot].kind != Kind.PARAMETER, constant)

    trees = {exporter.tree(Rational(exporter.tidy(p))) for p in found if is_needed(p)}
    return sorted(trees, key=lambda tree: (len(to_text(tree)), to_text(tree)))


def region(model: Model) -> list[Tree]:
    """Return the formulas that were taken as positive when the equations were read."""
    return [Exporter(model.space).tree(value) for value in model.space.taken_positive]


def unproven(model: Model) -> list[Tree]:
    """Return the assumptions under which the special functions in the equations are independent."""
    found, functions = _generic_orders(model), _doubtful_functions(model)
    return [*found, Arbitrary(INDEPENDENT, functions, (0,) * len(functions))] if functions else found


def _generic_orders(model: Model) -> list[Tree]:
    space = model.space.copy()
    return [Exporter(space).tree(value) for value in generic_orders(space, model.slots())]


def _doubtful_functions(model: Model) -> tuple[Tree, ...]:
    return tuple(sorted(map(Exporter(model.space).atom, possibly_related(model.space, model.slots())), key=to_text))


def notes(model: Model) -> list[str]:
    """Return what every result for these equations rests on, besides the values that it takes as nonzero."""
    found = []
    if positive := region(model):
        found.append("on the region " + ", ".join(f"{to_text(tree)} > 0" for tree in positive))
    if orders := _generic_orders(model):
        found.append("for Bessel functions that are not elementary: " + ", ".join(f"{to_text(t)} != 0" for t in orders))
    if functions := _doubtful_functions(model):
        others = "each other and of the elementary functions" if len(functions) > 1 else "the elementary functions"
        found.append(f"taken without proof as independent of {others}: {', '.join(map(to_text, functions))}")
    return found


def parts_note(model: Model) -> list[str]:
    """Return what the real and imaginary parts of the complex unknowns are called, for results that show them."""
    texts = [f"{name} = {real} + I*{imaginary}" for name, (real, imaginary) in model.translation.pairs.items()]
    return [" and ".join(texts)] if texts else []


def title_notes(model: Model) -> list[str]:
    """Return the clauses that follow a field in the real variables."""
    return [*(f"with {text}" for text in parts_note(model)), *notes(model)]


def unstated_assumption(system: LinearSystem) -> list[Tree]:
    """Return ``generic(...)`` of the parameters and arbitrary functions, if a condition on them was not computed."""
    trees = map(Exporter(system.space).atom, system.unstated)
    plain = {replace(tree, orders=(0,) * len(tree.orders)) if isinstance(tree, Arbitrary) else tree for tree in trees}
    return [Arbitrary(GENERIC, tuple(sorted(plain, key=to_text)), (0,) * len(plain))] if plain else []
