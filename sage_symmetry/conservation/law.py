"""One conservation law, as users see it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sage.structure.sage_object import SageObject
from sage.symbolic.expression import Expression

from sage_symmetry.conservation.fluxes import Fluxes, Reduction, divergence, fluxes_of, time_variable
from sage_symmetry.conservation.multipliers import equations_in
from sage_symmetry.errors import InputError, UndecidedError, UnsupportedError
from sage_symmetry.formulas.display import Entries, Formulas, Typeset
from sage_symmetry.formulas.operations import ZERO, add, negate, rewritten
from sage_symmetry.formulas.printing import name_to_latex, to_latex, to_text
from sage_symmetry.formulas.sage_bridge import to_symbolic
from sage_symmetry.formulas.tree import Jet, Name, Tree
from sage_symmetry.jets.coordinates import JetCoordinates, JetExporter
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.derivation import Derivation
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.polynomials import from_terms, size, split
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import varying_slots
from sage_symmetry.kernel.space import Space

# The highest multiple of the phase that is averaged out of the fluxes of complex unknowns.
_MAX_FREQUENCY = 8


class ConservationLaw(Typeset, SageObject):
    """
    Fluxes whose divergence is the sum of the multipliers times the equations, and so vanishes on solutions.

    Each equation is read as its left side minus its right side. With complex unknowns the divergence is the real part
    of that sum.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: DifferentialSystem("u_t + u*u_x + u_xxx = 0").conservation_laws()[1]
        multiplier u: D_t(u^2/2) + D_x(u*u_xx - u_x^2/2 + u^3/3) = 0
    """

    _stored = "_multipliers _fluxes"

    def __init__(self, multipliers: Sequence[Tree], fluxes: Mapping[str, Tree] | None) -> None:
        self._multipliers, self._fluxes = tuple(multipliers), None if fluxes is None else dict(fluxes)

    def __eq__(self, other: object) -> bool:
        """Compare the laws as they are written."""
        return isinstance(other, ConservationLaw) and trees_of_law(self) == trees_of_law(other)

    def __hash__(self) -> int:
        return hash(self._multipliers)

    def _terms(self) -> list[tuple[str, Tree]]:
        fluxes = self._fluxes or {}
        time = time_variable(list(fluxes))
        return sorted((pair for pair in fluxes.items() if pair[1] != ZERO), key=lambda pair: pair[0] != time)

    def _repr_(self) -> str:
        text = ", ".join(map(to_text, self._multipliers))
        text = f"multiplier {text}" if len(self._multipliers) == 1 else f"multipliers ({text})"
        if self._fluxes is None:
            return text
        return f"{text}: {' + '.join(f'D_{name}({to_text(flux)})' for name, flux in self._terms()) or 0} = 0"

    def _latex_(self) -> str:
        text = r",\; ".join(map(to_latex, self._multipliers))
        text = rf"\Lambda = {text}" if len(self._multipliers) == 1 else rf"\Lambda = \left({text}\right)"
        if self._fluxes is None:
            return text
        terms = [rf"D_{{{name_to_latex(name)}}}\left({to_latex(flux)}\right)" for name, flux in self._terms()]
        return rf"{text},\quad {' + '.join(terms) or 0} = 0"

    def multipliers(self) -> tuple[Expression, ...]:
        """
        Return one multiplier for each equation.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t + u*u_x = u_xx").conservation_laws()[0].multipliers()
            (1,)
        """
        return Entries(map(to_symbolic, self._multipliers))

    def fluxes(self) -> Formulas:
        """
        Return a dictionary with the flux for each independent variable. That of the time is the density.

        A law that prints only its multipliers has no fluxes in closed form, and raises an error.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t + u*u_x = u_xx").conservation_laws()[0].fluxes()
            {x: -u_x + u^2/2, t: u}
        """
        if self._fluxes is None:
            raise UnsupportedError("the fluxes of this law have no closed form that could be found")
        return Formulas(self._fluxes)

    def density(self) -> Expression:
        """
        Return the flux of the time: the variable ``t``, ``tau`` or ``T``, or the only one.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u^3*u_xxx").conservation_laws(depends_on=["u"])[0].density()
            -1/u
        """
        fluxes, names = self.fluxes(), list(self._fluxes or ())
        if (time := time_variable(names)) is None:
            raise InputError(f"none of {', '.join(names)} is known to be the time; choose an entry of fluxes()")
        density: Expression = fluxes[time]
        return density


def trees_of_law(law: ConservationLaw) -> tuple[tuple[Tree, ...], dict[str, Tree] | None]:
    """Return the multipliers and the fluxes, if these are known."""
    return law._multipliers, law._fluxes


def origins_of(model: Model) -> tuple[tuple[int, int], ...]:
    """Return for each equation of a model the index of the given one, and whether it is its imaginary part."""
    if len(model.origins) == len(model.equations):
        return model.origins
    parts = 2 if model.translation.is_complex else 1
    return tuple(divmod(index, parts) for index in range(len(model.equations)))


def count_of_equations(model: Model) -> int:
    """Count the equations as the user gave them, with those that hold identically."""
    given = len(model.given) // 2 if model.translation.is_complex else len(model.given)
    return max([given, *(index + 1 for index, _ in origins_of(model))])


def _written(jets: JetCoordinates, value: Rational) -> Tree:
    """Write a sum term by term, each with its coefficient in the parameters factored."""
    space, exporter = jets.space, JetExporter(jets)
    value = space.normal(value)
    below, parts = (split(p, varying_slots(space, [p], space.variables)) for p in (value.den, value.num))
    if len(below) > 1 or all(size(p) == 1 for p in (*below.values(), *parts.values())):
        return exporter.tree(value)
    terms = [
        Rational.of(parts[monomial] * from_terms(space.ring, [(monomial, 1)]), value.den)
        for monomial in sorted(parts, key=exporter.monomial_key, reverse=True)
    ]
    return add(map(exporter.factored, terms))


def _joined(jets: JetCoordinates, model: Model, flux: Rational) -> Tree:
    """Write a flux in the complex unknowns. Terms that differ in more than the choice of parts stay apart."""
    space, door = jets.space, model.translation
    owners = {part: name for name, parts in door.unknowns.items() for part in parts}
    exporter = JetExporter(jets)
    parts = split(flux.num, varying_slots(space, [flux.num], space.variables))
    groups: dict[object, Rational] = {}
    for monomial in sorted(parts, key=exporter.monomial_key, reverse=True):
        derivatives = [found for slot, power in monomial if (found := jets.derivative_at(slot)) for _ in range(power)]
        others = tuple(pair for pair in monomial if jets.derivative_at(pair[0]) is None)
        key = others, tuple(sorted((owners[name], orders) for name, orders in derivatives))
        term = Rational.of(parts[monomial] * from_terms(space.ring, [(monomial, 1)]), flux.den)
        groups[key] = term + groups.get(key, 0)
    return add(door.join(exporter.tree(group)) for group in groups.values())


def _read_back(jets: JetCoordinates, tree: Tree) -> Rational:
    def rule(node: Tree) -> Tree:
        return Name(to_text(node)) if isinstance(node, Jet) else node

    return evaluate(jets.space, rewritten(tree, rule))


def product_of(jets: JetCoordinates, model: Model, multipliers: Sequence[Rational]) -> Rational:
    products = (multiplier * equation for multiplier, equation in zip(multipliers, equations_in(jets, model)))
    return jets.space.normal(sum(products, jets.space.number(0)))


def fluxes_for(
    jets: JetCoordinates, model: Model, multipliers: Sequence[Rational], modulo: Reduction | None = None
) -> Fluxes | None:
    """Return the fluxes of a multiplier for each equation of the model, if they are found."""
    product = product_of(jets, model, multipliers)
    try:
        fluxes = fluxes_of(jets, product, modulo)
    except UnsupportedError:
        return None
    pairs = list(model.translation.pairs.values())
    for rotated in [*([pair] for pair in pairs), pairs]:
        if rotated and not jets.space.normal(_phase_rotation(jets, rotated)(product)):
            fluxes = _averaged(jets.space, _phase_rotation(jets, rotated), fluxes)
    return fluxes


def _phase_rotation(jets: JetCoordinates, pairs: Sequence[tuple[str, str]]) -> Derivation:
    """Return the derivation that multiplies complex unknowns, given by their parts, with ``I``."""
    partners = {re: (im, -1) for re, im in pairs} | {im: (re, 1) for re, im in pairs}

    def rule(slot: int) -> Rational:
        name, orders = jets.derivative_at(slot) or ("", ())
        if name not in partners:
            return jets.space.number(0)
        partner, sign = partners[name]
        return jets.space.value(jets.slot(partner, orders)) * sign

    return Derivation(jets.space, rule)


def _averaged(space: Space, rotation: Derivation, fluxes: Fluxes) -> Fluxes:
    """Average the fluxes of an invariant divergence over the phase, as a textbook writes them, if that is possible."""
    averaged = fluxes
    for frequency in range(1, _MAX_FREQUENCY + 2):
        turned = {name: space.normal(rotation(flux)) for name, flux in averaged.items()}
        if not any(turned.values()):
            return averaged
        # This removes the terms that rotate with one frequency, and keeps those that stand still.
        averaged = {name: space.normal(flux + rotation(turned[name]) / frequency**2) for name, flux in averaged.items()}
        if any(rotation.of_poly(flux.den) for flux in averaged.values()):
            break
    return fluxes


def written_law(
    jets: JetCoordinates,
    model: Model,
    multipliers: Sequence[Rational],
    fluxes: Fluxes | None,
    modulo: Reduction | None = None,
) -> ConservationLaw:
    """Return the law for users, after checking the formulas that it shows."""
    space, door = jets.space, model.translation
    factors = [_written(jets, value) for value in multipliers]
    shown = None
    if fluxes is not None:
        trees = {name: _written(jets, flux) for name, flux in fluxes.items()}
        rest = divergence(jets, {name: _read_back(jets, tree) for name, tree in trees.items()})
        rest -= product_of(jets, model, [_read_back(jets, tree) for tree in factors])
        if not space.vanishes((modulo or space.normal)(rest).num):
            raise UndecidedError("a conservation law failed its check; please report the equation")
        shown = {name: _joined(jets, model, fluxes[name]) if door.is_complex else tree for name, tree in trees.items()}
    # The real part of (a - I*b)*(p + I*q) is a*p + b*q.
    parts = dict(zip(origins_of(model), factors))
    joined = [
        door.join(parts.get((index, 0), ZERO), negate(parts[index, 1]) if parts.get((index, 1), ZERO) != ZERO else ZERO)
        for index in range(count_of_equations(model))
    ]
    return ConservationLaw(joined, shown)


def law_of(jets: JetCoordinates, model: Model, multipliers: Sequence[Rational]) -> ConservationLaw:
    """Return the law of a multiplier for each equation of the model."""
    return written_law(jets, model, multipliers, fluxes_for(jets, model, multipliers))
