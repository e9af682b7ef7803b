"""The members of one case of a classification: their explicit families, and their normal forms."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.components import into_leaf, without_included
from sage_symmetry.errors import InputError, UndecidedError, UnsupportedError
from sage_symmetry.formulas.operations import (
    MINUS_ONE,
    ONE,
    ZERO,
    all_names,
    multiply,
    names_in,
    negate,
    walk,
    with_values,
)
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Arbitrary, Call, Name, Power, Tree
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.inequalities import definite_sign, is_complex
from sage_symmetry.kernel.polynomials import split
from sage_symmetry.kernel.zero_test import decide_zero
from sage_symmetry.rings.element import DifferentialPolynomial
from sage_symmetry.runtime.driver import run
from sage_symmetry.runtime.work import MILLION, remembered, within
from sage_symmetry.symmetry.classification.classifying import ClassifyingEquations
from sage_symmetry.symmetry.classification.conditions import written
from sage_symmetry.symmetry.classification.forms import restricted, solved_forms
from sage_symmetry.symmetry.classification.members import (
    Form,
    Member,
    at_member,
    centred,
    form_trees,
    lies_in,
    member_model,
)
from sage_symmetry.symmetry.classification.rows import TableRow
from sage_symmetry.symmetry.classification.sign_cases import Bound, Side
from sage_symmetry.symmetry.equivalence.elements import Elements
from sage_symmetry.symmetry.equivalence.families import MemberFamily, without_special
from sage_symmetry.symmetry.equivalence.groups import EquivalenceGroup, GaugeFreedom, equivalence_group
from sage_symmetry.symmetry.equivalence.normaliser import Normaliser
from sage_symmetry.symmetry.equivalence.problem import EquivalenceProblem
from sage_symmetry.symmetry.equivalence.transformations import ClassMap, Trees, readable, substituted

# The work for an equivalence group, for solving the conditions of one leaf, and for normalising one case.
_GROUP_WORK = 3 * MILLION
SOLVING_WORK = 2 * MILLION
_NORMALISING_WORK = 6 * MILLION
_SORTING_WORK = 6 * MILLION


def as_member(elements: Elements, formulas: Mapping[str, Tree]) -> Member:
    space = elements.space()
    given = {name: tree for name, tree in elements.completed(formulas).items() if tree != Name(name)}
    return Member(space, {name: evaluate(space, tree) for name, tree in given.items()})


class Subclass(NamedTuple):
    """The members with some functions ``fixed`` by gauges, each of which belongs to the group before it."""

    group: EquivalenceGroup
    fixed: Trees
    gauges: tuple[tuple[EquivalenceGroup, GaugeFreedom], ...] = ()


def _group(model: Model) -> EquivalenceGroup:
    """Return the equivalence group, or the trivial one if it is out of reach."""
    problem = EquivalenceProblem(model)
    inside = names_in(tree for arguments in problem.elements.arguments.values() for tree in arguments)
    try:
        found = within(_GROUP_WORK, equivalence_group, problem) if inside.isdisjoint(model.parameters()) else None
    except (UndecidedError, UnsupportedError):
        found = None
    return found or EquivalenceGroup(problem.elements)


def _gauged(subclass: Subclass) -> Iterator[Subclass]:
    group = subclass.group
    if not group.gauges:
        yield subclass
        return
    gauge, model = group.gauges[0], group.elements.model
    is_flipped = any(own.forward.get(gauge.element) == negate(Name(gauge.element)) for own in group.reflections)
    signs = [ONE] if is_flipped else [ONE, MINUS_ONE]
    for value in [*signs, ZERO] if gauge.is_factor else [ZERO]:
        smaller = member_model(model, as_member(group.elements, {gauge.element: value}))
        if not all(smaller.nonzero):
            continue
        try:
            inner = _group(smaller)
        except InputError:
            # No differential equation is left, which the table says by itself.
            continue
        yield from _gauged(Subclass(inner, subclass.fixed | {gauge.element: value}, (*subclass.gauges, (group, gauge))))


@remembered
def subclasses(side: Side) -> list[Subclass]:
    """Return subclasses to which every member is equivalent. Bounds on parameters rule out all transformations."""
    group = EquivalenceGroup(Elements(side.model)) if side.bounds else _group(side.model)
    try:
        return list(_gauged(Subclass(group, {})))
    except ZeroDivisionError:
        return [Subclass(replace(group, gauges=[]), {})]


@dataclass
class _Part:
    """The members of a case in one subclass. Some were not written down unless it ``is_complete``."""

    subclass: Subclass
    normaliser: Normaliser
    families: list[MemberFamily] = field(default_factory=list)
    is_complete: bool = True
    # Whether the general solver gave families, which hold all members only for complex constants.
    is_over_complex_numbers: bool = False
    # Families that are real for some complex values of their constants too.
    complex_families: list[MemberFamily] = field(default_factory=list)

    @cached_property
    def forms(self) -> list[MemberFamily]:
        try:
            found = within(_NORMALISING_WORK, self.normaliser.normal_forms, self.families)
        except UndecidedError:
            found = None
        return [*(self.families if found is None else found), *self.complex_families]


class CaseMembers:
    """The members that lie in one row of a table."""

    def __init__(self, side: Side, row: TableRow, bounds: Sequence[Bound]) -> None:
        self.side, self.row, self.bounds, self.model = side, row, bounds, side.model
        self._checked_forms: dict[tuple[tuple[str, Tree], ...], bool] = {}

    @cached_property
    def elements(self) -> Elements:
        return Elements(self.model)

    @cached_property
    def equations(self) -> tuple[DifferentialPolynomial, ...]:
        """The conditions as users see them, without those that hold by the notation."""
        return written(self.model, self.row.space, self.row.equations + self.row.further)

    def holds(self, member: Member) -> bool:
        """Whether a member lies in one of the row's regions, for generic values of all that it leaves open."""
        is_on_side = not self.side.bounds or self.side.holds(member)
        shifted = centred(member)
        return is_on_side and any(lies_in(shifted, region.leaf) for region in self.row.regions)

    def has_real_parameters(self, member: Member) -> bool:
        """Whether the parameters are real, if they have to be."""
        values = [value for name, value in member.values.items() if name in self.model.parameters()]
        must_be_real = self.side.bounds or self.model.translation.is_complex
        return not must_be_real or not any(is_complex(member.space, value) for value in values)

    def belongs(self, formulas: Mapping[str, Tree]) -> bool:
        """Whether formulas that solve the row's equations keep its bounds and inequations, for generic constants."""
        member = as_member(self.elements, formulas)
        if not self.has_real_parameters(member) or self.side.bounds and not self.side.holds(member):
            return False
        move = at_member(centred(member), self.row.space)
        try:
            return not any(
                all(decide_zero(move.target, move.of_poly(p).num) for p in polys) for polys in self.row.inequations
            )
        except ZeroDivisionError:
            return False

    def _belongs_with(self, fixed: Trees, formulas: Trees) -> bool:
        return self.belongs(formulas | fixed)

    def leaves(self) -> list[Branch]:
        return without_included([region.leaf for region in self.row.regions])

    def _leaves_with(self, fixed: Trees) -> list[Branch]:
        if not fixed:
            return self.leaves()
        starts = []
        for region in self.row.regions:
            probe, source = region.leaf.copy(), region.leaf.space.copy()
            polys = [(source.value(source.jet(name)) - evaluate(source, tree)).num for name, tree in fixed.items()]
            move = into_leaf(source, probe)
            starts.append(probe.extended([move.of_poly(p).num for p in polys]))
        return without_included(run(starts))

    def _solved(self, leaf: Branch, part: _Part) -> tuple[list[MemberFamily], bool]:
        """Return families of solutions of a leaf's equations, and whether they are all."""
        equations = ClassifyingEquations(self.elements, leaf, part.subclass.fixed)
        families = equations.families() if equations.is_proven else []
        if equations.is_complete:
            return families, True
        forms = within(SOLVING_WORK * (1 if equations.is_applicable else 3), solved_forms, self.model, leaf)
        explicit = [self._family(form_trees(form)) for form in forms or () if form.is_explicit()]
        part.is_over_complex_numbers |= bool(explicit)
        if forms is not None and len(explicit) == len(forms):
            return explicit, True
        return [*(families if equations.is_proven else equations.families()), *explicit], False

    def _family(self, formulas: Mapping[str, Tree]) -> MemberFamily:
        completed = self.elements.completed(formulas)
        for name, tree in completed.items():
            # The solver gives a new name to a function of one formula that it leaves free.
            others = all_names(completed[other] for other in completed if other != name)
            general = self.elements.general(name)
            if isinstance(tree, Arbitrary) and tree.name not in others and replace(tree, name=name) == general:
                completed[name] = general
        names = sorted(names_in(completed.values()).difference(self.elements.coordinates), key=lambda n: (len(n), n))
        return MemberFamily(self.elements, completed, tuple(names))

    def _inside(self, families: list[MemberFamily], part: _Part) -> list[MemberFamily]:
        """Return the largest of those families whose generic members lie in the row, as families of the subclass."""
        own = part.subclass.group.elements
        found = (MemberFamily(own, {name: f.formulas[name] for name in own.names}, f.constants) for f in families)
        simplified = (family.at({}) for family in found)
        return without_special(family for family in simplified if family and part.normaliser.belongs(family))

    def _part(self, subclass: Subclass) -> _Part:
        part = _Part(subclass, Normaliser(subclass.group, partial(self._belongs_with, subclass.fixed)))
        found = [] if self.equations else [self._family({})]
        try:
            for leaf in self._leaves_with(subclass.fixed) if self.equations else []:
                families, is_complete = self._solved(leaf, part)
                found += families
                part.is_complete &= is_complete
            kept = within(_SORTING_WORK, self._inside, found, part)
        except UndecidedError:
            kept = None
        if kept is None:
            part.is_complete, kept = False, []
        part.complex_families = [family for family in kept if part.is_over_complex_numbers and _may_oscillate(family)]
        part.families = [family for family in kept if family not in part.complex_families]
        return part

    @cached_property
    def parts(self) -> list[_Part]:
        return list(map(self._part, subclasses(self.side)))

    def is_complete(self) -> bool:
        """Whether every member is equivalent to one of the families."""
        return all(part.is_complete for part in self.parts)

    def general_formulas(self) -> Trees:
        """Return the formulas of the most general member that the gauges leave."""
        return next((subclass.fixed for subclass in subclasses(self.side)), {})

    def is_gauged(self) -> bool:
        return any(part.subclass.fixed for part in self.parts)

    def has_complex_constants(self) -> bool:
        return any(part.complex_families for part in self.parts)

    def _lies_in(self, formulas: Mapping[str, Tree]) -> bool:
        key = tuple(formulas.items())
        if key not in self._checked_forms:
            self._checked_forms[key] = self.holds(as_member(self.elements, formulas))
        return self._checked_forms[key]

    def as_form(self, formulas: Mapping[str, Tree]) -> Form:
        """Return formulas as users see them, checked against the regions of the row."""
        if not self._lies_in(formulas):
            raise UndecidedError("a form failed its check; please report the equation")
        return restricted(self.model, self.shown(formulas), self.row, self.bounds)

    def shown(self, formulas: Mapping[str, Tree]) -> Form:
        """Return formulas as users see them, without their inequations."""
        elements = self.elements
        given = {name: tree for name, tree in elements.completed(formulas).items() if tree != elements.general(name)}
        shown = readable(given, elements.coordinates)
        space, values = centred(as_member(elements, given))
        shifts = {
            z: to_tree(space, space.value(space.variable(z)) * 2 - values[z]) for z in space.variables if z in values
        }
        for name in given.keys() & elements.arguments.keys():
            around_centre = with_values(to_tree(space, values[name]), shifts)
            shown[name] = min(shown[name], around_centre, key=lambda tree: len(to_text(tree)))
        return Form(self.model, {name: elements.with_jets(tree) for name, tree in shown.items()})

    def _whole(self, part: _Part, family: MemberFamily, names: Mapping[str, str]) -> MemberFamily:
        """Return a family of a subclass as one of the class, with other names for its constants."""
        values = {old: Name(new) for old, new in names.items()}
        formulas = {name: with_values(tree, values) for name, tree in family.formulas.items()}
        formulas = substituted(self.elements.space(), self.elements.completed(formulas | part.subclass.fixed), {})
        constants, signs = (tuple(names.get(n, n) for n in own) for own in (family.constants, family.signs))
        return MemberFamily(self.elements, formulas, constants, signs)

    def families(self) -> list[MemberFamily]:
        """Return the families before they are normalised, with numbered constants."""
        found = []
        for part in self.parts:
            for family in (*part.families, *part.complex_families):
                own = [name for name in family.constants if name not in self.elements.parameters]
                numbered = (name for name in self.model.fresh_names("C") if name != "C")
                found.append(self._whole(part, family, dict(zip(own, numbered))))
        return found

    @cached_property
    def normal_forms(self) -> list[MemberFamily]:
        found = []
        for part in self.parts:
            forms = [self._whole(part, form, self._customary_names(form)) for form in part.forms]
            # A case of another problem than that of point symmetries need not be kept by the transformations.
            if not all(self._lies_in(form.formulas) for form in forms):
                part.forms = [*part.families, *part.complex_families]
                forms = [self._whole(part, form, self._customary_names(form)) for form in part.forms]
            found += forms
        if not all(self._lies_in(form.formulas) for form in found):
            raise UndecidedError("a form failed its check; please report the equation")
        return found

    def _customary_names(self, form: MemberFamily) -> dict[str, str]:
        nodes = [node for tree in form.formulas.values() for node in walk(tree)]
        exponents = [node.exponent for node in nodes if isinstance(node, Power)]
        exponents += [node.arguments[0] for node in nodes if isinstance(node, Call) and node.name == "exp"]
        for_exponents, for_factors = self.model.fresh_names("n", "m", "k"), self.model.fresh_names("a", "b", "c", "d")
        names = {sign: next(self.model.fresh_names("epsilon")) for sign in form.signs}
        for name in form.constants:
            if name not in self.elements.parameters:
                names[name] = next(for_exponents if name in names_in(exponents) else for_factors)
        return names

    def normalised(self, formulas: Trees) -> tuple[Trees, Trees]:
        """Return the normal form of a member, and the new variables in the old ones that give it."""
        member = MemberFamily(self.elements, formulas, ())
        for part in self.parts:
            if (gauged := self._in_gauge(part.subclass, member)) is None:
                continue
            start, maps = gauged
            own = part.subclass.group.elements
            start = MemberFamily(own, {name: start.formulas[name] for name in own.names}, ())
            if (route := part.normaliser.route(start, part.families, part.forms)) is not None:
                end, steps = route
                return self._checked(formulas, formulas | end.formulas | part.subclass.fixed, [*maps, *steps])
        raise UnsupportedError("no transformation was found that takes this member to one of the normal forms")

    def _in_gauge(self, subclass: Subclass, member: MemberFamily) -> tuple[MemberFamily, list[ClassMap]] | None:
        maps = []
        for group, gauge in subclass.gauges:
            name, target = gauge.element, subclass.fixed[gauge.element]
            for reflection in group.reflections if member.formulas[name] != target else ():
                image, space = reflection.image(self.elements, member.formulas), self.elements.space()
                formula = multiply([target, image[name]]) if gauge.is_factor else image[name]
                value = evaluate(space, formula)
                if value and not (gauge.is_factor and definite_sign(space, value) == -1):
                    if (transformation := gauge.transformation(group.elements, formula)) is None:
                        return None
                    maps += [reflection, transformation]
                    member = replace(member, formulas=transformation.image(self.elements, image))
                    break
            if member.formulas[name] != target:
                return None
        return member, maps

    def _checked(self, start: Trees, end: Trees, maps: Sequence[ClassMap]) -> tuple[Trees, Trees]:
        """Compose the maps at the member, and check that the new elements are those of the normal form."""
        elements, space = self.elements, self.elements.space()
        moved = {name: Name(name) for name in elements.coordinates} | start
        for transformation in maps:
            moved |= substituted(space, transformation.forward, moved)
        expected = substituted(space, end, {name: moved[name] for name in elements.coordinates})
        if not all(decide_zero(space, (evaluate(space, moved[n]) - evaluate(space, expected[n])).num) for n in end):
            raise UndecidedError("a transformation failed its check; please report the equation")
        return end, {name: moved[name] for name in self.model.variables}


def _may_oscillate(family: MemberFamily) -> bool:
    """Whether a function is a sum of exponentials with several free rates: conjugate rates give real waves."""
    space = family.elements.space()
    free = {space.symbol(name) for name in family.constants}
    for tree in family.formulas.values():
        value = evaluate(space, tree)
        atoms = {slot: space.atoms[slot] for slot in value.slots()}
        rates = {slot for slot, atom in atoms.items() if atom.name == "exp" and atom.variables and atom.support & free}
        above, below = split(value.num, rates), split(value.den, rates)
        if len(above.keys() - below.keys()) > 1:
            return True
    return False
