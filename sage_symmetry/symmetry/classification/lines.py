"""The content of a classification table: the answers that all members have, and what each normal form adds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count, product
from string import ascii_lowercase
from typing import NamedTuple

from sage.rings.infinity import Infinity

from sage_symmetry.errors import InputError, UndecidedError, UnsupportedError
from sage_symmetry.formulas.display import Formulas, latex_text, trees_of
from sage_symmetry.formulas.operations import MINUS_ONE, ONE, functions_in, names_in, walk
from sage_symmetry.formulas.printing import name_to_latex, to_latex, to_text
from sage_symmetry.formulas.tree import Arbitrary, Name, Tree
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.basis import ConstantVectors
from sage_symmetry.jets.problems.determining import Answer
from sage_symmetry.jets.problems.family import Family
from sage_symmetry.jets.problems.integration import Integrated, RawFamily
from sage_symmetry.jets.problems.solution_space import (
    Row,
    SolutionSpace,
    brief_family,
    members_noun,
    scope_rows,
    solved_problem,
)
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import Exporter, to_tree
from sage_symmetry.kernel.linear_algebra import null_space
from sage_symmetry.kernel.polynomials import content, degree, slots, split
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.latex.prose import plural
from sage_symmetry.rings.component import condition_latex, condition_lines
from sage_symmetry.runtime.work import MILLION, within
from sage_symmetry.symmetry.classification.case import CaseRecord, ClassificationCase, case_record
from sage_symmetry.symmetry.classification.exclusions import excluded_values, exclusion_rows, special_values
from sage_symmetry.symmetry.classification.members import form_entries, form_pairs, member_model, written_key
from sage_symmetry.symmetry.classification.normal_forms import as_member
from sage_symmetry.symmetry.classification.restriction import Restriction
from sage_symmetry.symmetry.equivalence.families import MemberFamily
from sage_symmetry.symmetry.equivalence.transformations import Trees
from sage_symmetry.symmetry.vector_field import VectorField

# The work for the answers of one normal form, and for the values that it excludes.
_ANSWER_WORK = 5 * MILLION
_EXCLUSION_WORK = MILLION
# Longer conditions and exclusions are not spelled out in a line.
_MAX_LETTERS = 70
# A longer family is only named.
_MAX_FAMILY = 140


def words(text: str) -> Row:
    return Row(text, latex_text(text))


@dataclass
class TableLine:
    """One normal form with its conditions, the dimension, and the answers that it adds, followed by any cautions."""

    label: str
    form: list[Row]
    dimension: Row
    answers: list[Row] = field(default_factory=list)


class TableContent(NamedTuple):
    """``noun`` names the answers."""

    noun: str
    common: list[Row]
    lines: list[TableLine]
    remarks: list[Row]


def _answers_of(record: CaseRecord, formulas: Trees) -> SolutionSpace | None:
    """Return the integrated answers for a member, if they are within reach."""
    members = record.members

    def solved() -> SolutionSpace:
        model = member_model(members.model, as_member(members.elements, formulas))
        result = record.result(record.problem.for_model(model))
        solved_problem(result).integrated()
        return result

    try:
        return within(_ANSWER_WORK, solved)
    except (InputError, UndecidedError, UnsupportedError):
        return None


def _independent(space: Space, answers: Sequence[Answer]) -> list[int]:
    """Return the positions of the answers that are no combination of earlier ones."""
    if not answers:
        return []
    vectors = ConstantVectors(space, list(answers[0]), answers, with_identities=True).vectors
    dependent = {max(weights) for weights in null_space(space, vectors)}
    return [index for index in range(len(answers)) if index not in dependent]


def _family_key(space: Space, family: RawFamily, move: Substitution | None = None) -> tuple[frozenset[str], ...]:
    """Return what two families have in common if they are written alike, up to factors on the constraints."""
    move = move or Substitution(space, space)
    exporter, constraints = Exporter(space), set()
    for p in filter(None, (space.lift(move.of_poly(q).num) for q in family.constraints)):
        own = {slot for slot in slots(p) if space.atoms[slot].name in family.functions}
        constraints.add(to_text(exporter.equation(p // content(split(p, own).values()))))
    member = (f"{name}: {to_text(exporter.tree(move(value)))}" for name, value in family.member.items())
    return frozenset(member), frozenset(constraints)


def _derivatives_in(trees: Iterable[Tree]) -> set[tuple[str, tuple[int, ...]]]:
    return {(node.name, node.orders) for tree in trees for node in walk(tree) if isinstance(node, Arbitrary)}


def _member_row(result: SolutionSpace, space: Space, answer: Answer) -> Row:
    member = brief_family(result, space, RawFamily(answer, {}, [])).generator()
    if isinstance(member, Formulas) and len(member) == 1:
        (tree,) = trees_of(member).values()
        return Row(to_text(tree), to_latex(tree))
    if isinstance(member, VectorField) and not (factor := _common_exponential(space, answer)).is_number():
        rest = _member_row(result, space, {name: value / factor for name, value in answer.items()})
        tree = to_tree(space, factor)
        return Row(f"{to_text(tree)}*({rest.text})", rf"{to_latex(tree)} \left({rest.latex}\right)")
    return Row(str(member), member._latex_())


def _common_exponential(space: Space, answer: Answer) -> Rational:
    """Return the product of exponentials that divides each of several components, or 1."""
    factor, values = space.number(1), list(filter(None, answer.values()))
    for slot in values[0].slots() if len(values) > 1 else ():
        atom = space.atoms[slot]
        if atom.name == "exp" and all(space.atoms[inner].name != "log" for inner in atom.arguments[0].slots()):
            unit = space.value(slot) ** (degree(values[0].num, slot) - degree(values[0].den, slot))
            if all(slot not in (value / unit).slots() for value in values):
                factor *= unit
    return factor


def _family_row(family: Family, room: int) -> Row:
    if len(str(family)) <= room:
        return Row(str(family), family._latex_())
    member, count = family.generator(), len(family.constraints())
    rest = f" with {plural(count, 'constraint')}" if count else ""
    if len(str(member)) <= room:
        return Row(f"{member}{rest}, in symmetries()", member._latex_() + latex_text(f"{rest}, in symmetries()"))
    return words(f"a family of {plural(len(family.functions()), 'function')}{rest}, in symmetries()")


class _Entry:
    """
    A normal form of a case with its answers, and the general answers as they read for it.

    The values of its constants that are set ``apart`` have lines of their own, since these answers fail there.
    """

    def __init__(self, record: CaseRecord, form: MemberFamily, result: SolutionSpace | None) -> None:
        self.record, self.form, self.result = record, form, result
        self.general: list[Answer | None] = []
        self.general_families: list[tuple[frozenset[str], ...] | None] = []
        self.apart: list[Trees] = []
        if result is not None:
            self.solved = solved_problem(result)
            self.found = self.solved.integrated()
            self.space = self.found.space.copy()

    def compare(self, general: Integrated) -> None:
        """Put the form into the general answers. Those that become undefined, or are no answers here, are ``None``."""
        members, space = self.record.members, self.space
        member = as_member(members.elements, self.form.formulas)
        images = {name: Substitution(member.space, space)(value) for name, value in member.values.items()}
        move = Restriction(members.model, space, images).carrier(general.space)
        for answer in general.basis:
            try:
                special = {name: move(value) for name, value in answer.items()}
                self.general.append(special if self.solved.problem.holds(space, [special]) else None)
            except (ZeroDivisionError, UndecidedError):
                self.general.append(None)
        for family in general.families:
            try:
                self.general_families.append(_family_key(space, family, move))
            except ZeroDivisionError:
                self.general_families.append(None)

    def rows(self, common: Sequence[int], noun: str) -> list[Row]:
        """Return what the form adds to the general answers at these positions."""
        if self.result is None:
            return [words(f"(the {noun} were not found)")]
        found, space = self.found, self.space
        given = [answer for index in common if (answer := self.general[index]) is not None]
        everything = [*given, *found.basis]
        basis = [everything[index] for index in _independent(space, everything)]
        rows = [
            _member_row(self.result, found.space, self._without_squared_signs(answer))
            for answer in found.basis
            if answer in basis and answer not in given
        ]
        keys = [_family_key(space, family) for family in found.families]
        has_common = all(key in keys for key in self.general_families)
        for raw, key in zip(found.families, keys):
            is_restated = found.searched_degree is not None and raw.constraints
            if not (is_restated or has_common and key in self.general_families):
                rows.append(_family_row(brief_family(self.result, found.space, raw), _MAX_FAMILY))
        if not has_common:
            rows.append(words("(in place of the common family)"))
        if assumed := self._assumptions(basis):
            text = ", ".join(f"{to_text(tree)} != 0" for tree in assumed)
            latex = r",\ ".join(rf"{to_latex(tree)} \neq 0" for tree in assumed)
            rows.append(Row(f"(these assume {text})", latex_text("(these assume ") + latex + latex_text(")")))
        if not self.result.is_complete():
            rows.append(words(f"(not all {noun} are explicit)"))
        return rows

    def _without_squared_signs(self, answer: Answer) -> Answer:
        space = self.found.space
        signs = [slot for slot, atom in enumerate(space.atoms) if atom.name in self.form.signs]
        squares = {slot: space.poly(slot) ** 2 - 1 for slot in signs}
        return {
            name: Rational.of(space.reduce(value.num, squares)[0], value.den)
            if squares.keys().isdisjoint(slots(value.den))
            else value
            for name, value in answer.items()
        }

    def _doubts(self) -> list[Tree]:
        """Return the assumptions of the answers that the case does not settle."""
        if self.result is None:
            return []
        answers = [*self.found.basis, *(family.member for family in self.found.families)]
        held = _derivatives_in(to_tree(self.found.space, value) for answer in answers for value in answer.values())
        settled = self.record.settled(self.result)
        # The case vouches for the dimension, so an assumption matters only if the answers can feel it.
        return [
            tree for tree in self.solved.assumed() if to_text(tree) not in settled and _derivatives_in([tree]) <= held
        ]

    def _assumptions(self, basis: list[Answer]) -> list[Tree]:
        """Return those assumptions of the answers without which the basis may fail for some member of the line."""
        failures = ((tree, self._failures(tree, basis)) for tree in self._doubts())
        return [tree for tree, found in failures if found is None or any(own not in self.apart for own in found)]

    def set_apart(self) -> None:
        found = (values for tree in self._doubts() for values in self._failures(tree, self.found.basis) or ())
        self.apart = list({tuple(values.items()): values for values in found}.values())

    def _failures(self, assumption: Tree, basis: list[Answer]) -> list[Trees] | None:
        """Return the values of the constants that annul an assumption and spoil a basis, if they can be listed."""
        form, space = self.form, self.form.elements.space()
        if functions_in([assumption]) or not names_in([assumption]) <= {*form.constants, *form.signs, *space.variables}:
            return None
        zeros = special_values(form, space, [[evaluate(space, assumption).num]])
        return None if zeros is None else [values for values in zeros if self._fails_at(values, basis)]

    def _fails_at(self, values: Trees, basis: list[Answer]) -> bool:
        special = self.form.at(values)
        if special is None or not self.record.members.belongs(special.formulas):
            return False
        space = Space(self.space.variables)
        move = Substitution(self.space, space, {name: evaluate(space, tree) for name, tree in values.items()})
        try:
            moved = [{name: move(value) for name, value in answer.items()} for answer in basis]
            members = [[move(value) for value in family.member.values()] for family in self.found.families]
        except ZeroDivisionError:
            return True
        return len(_independent(space, moved)) < len(basis) or not all(map(any, members))

    def has_roots_of_signs(self) -> bool:
        """Whether the answers are of another kind for each sign, as ``exp(sqrt(epsilon)*x)`` is."""
        if self.result is None:
            return False
        signs = {self.space.symbol(name) for name in self.form.signs}
        return any(atom.name == "root" and atom.support & signs for atom in self.space.atoms)


def _entries(record: CaseRecord, form: MemberFamily) -> Iterator[_Entry]:
    result = _answers_of(record, form.formulas)
    if result is not None and result.dimension() != record.members.row.head.dimension:
        raise UndecidedError("a normal form failed its check; please report the equation")
    entry = _Entry(record, form, result)
    if not entry.has_roots_of_signs():
        entry.set_apart()
        yield entry
        for values in entry.apart:
            if (special := form.at(values)) is not None:
                yield from _entries(record, special)
        return
    for sign in (ONE, MINUS_ONE):
        if (signed := form.at(dict.fromkeys(form.signs, sign))) is not None:
            yield from _entries(record, signed)


def _outside(numbers: Sequence[int]) -> list[Row]:
    if not numbers:
        return []
    first, *_, last = [*numbers, numbers[-1]]
    if len(numbers) > 2 and last - first + 1 == len(numbers):
        return [words(f"outside cases {first} to {last}")]
    listed = ", ".join(map(str, numbers[:-1]))
    return [words(f"outside cases {listed} and {last}" if listed else f"outside case {last}")]


def _form_rows(entry: _Entry, larger: Sequence[int]) -> list[Row]:
    """Return the formulas of a line, and all that it takes for the line to be true."""
    members, form = entry.record.members, entry.form
    pairs = form_pairs(members.shown(form.formulas))
    if len(form.elements.arguments) > 1:
        # Several functions go by their bare names, to save room.
        pairs = [(Name(key.name) if isinstance(key, Arbitrary) else key, tree) for key, tree in pairs]
    rows = [Row(f"{to_text(key)} = {to_text(tree)}", f"{to_latex(key)} = {to_latex(tree)}") for key, tree in pairs]
    free = [name for name, tree in form.formulas.items() if tree == form.elements.general(name)]
    if not set(free).isdisjoint(form.elements.arguments):
        rows.append(_arbitrary(members.model, free))
    rows += [Row(bound.text(), bound.latex()) for bound in members.bounds]
    excluded = None if functions_in(form.formulas.values()) else within(_EXCLUSION_WORK, excluded_values, members, form)
    exclusions = list(exclusion_rows([*(excluded or ()), *entry.apart]))
    if excluded is None or larger and sum(len(row.text) for row in exclusions) > _MAX_LETTERS:
        exclusions = [*exclusion_rows(entry.apart), *_outside(larger)]
    return [*rows, *exclusions] or [_arbitrary(members.model, free) if free else words("the system itself")]


def _arbitrary(model: Model, names: Sequence[str]) -> Row:
    keys = [model.translation.join(written_key(model, name)) for name in names]
    return Row(", ".join(map(to_text, keys)) + " arbitrary", ", ".join(map(to_latex, keys)) + latex_text(" arbitrary"))


def _condition_rows(record: CaseRecord) -> list[Row] | None:
    """Return the conditions of a case if they are short."""
    equations = record.members.equations
    rows = list(map(Row, condition_lines(equations, ()), condition_latex(equations, ())))
    rows += [Row(bound.text(), bound.latex()) for bound in record.members.bounds]
    # Where a leading coefficient vanishes, the equations may have solutions in any other case.
    return [*rows, words("outside the other cases")] if 0 < sum(len(row.text) for row in rows) <= _MAX_LETTERS else None


def _dimension(case: ClassificationCase) -> Row:
    if case.is_open():
        return words("open")
    return Row("oo", r"\infty") if case.dimension() is Infinity else Row(str(case.dimension()), str(case.dimension()))


def _letters() -> Iterator[str]:
    return ("".join(letters) for size in count(1) for letters in product(ascii_lowercase, repeat=size))


def _case_lines(
    cases: Sequence[ClassificationCase], number: int, entries: list[_Entry], common: Sequence[int], noun: str
) -> list[TableLine]:
    case = cases[number - 1]
    record, size = case_record(case), _dimension(case)
    head = record.members.row.head
    heads = enumerate((case_record(other).members.row.head for other in cases), 1)
    larger = [n for n, other in heads if other.part == head.part and (other.failure or other.growth > head.growth)]
    lines = [TableLine("", _form_rows(entry, larger), size, entry.rows(common, noun)) for entry in entries]
    if case.is_open() or not record.members.is_complete():
        conditions = _condition_rows(record)
        missing = "any other solution" if lines else "the solutions"
        notes = [] if case.is_open() else [words("(forms may be missing)" if lines else "(no form was found)")]
        lines.append(TableLine("", conditions or [words(f"{missing} of its conditions()")], size, notes))
    for line, letter in zip(lines, _letters()):
        line.label = f"{number}{letter}" if len(lines) > 1 else str(number)
    return lines


def _remarks(records: Sequence[CaseRecord], entries: Sequence[_Entry]) -> list[Row]:
    remarks = []
    if records and (fixed := records[0].members.general_formulas()):
        shown, start = records[0].members.shown(fixed), "A change of variables gives "
        text = ", ".join(f"{key} = {formula}" for key, formula in form_entries(shown).items())
        remarks.append(Row(start + text, latex_text(start) + shown._latex_()))
    for sign in dict.fromkeys(sign for entry in entries for sign in entry.form.signs):
        remarks.append(Row(f"{sign} is 1 or -1", rf"{name_to_latex(sign)} = \pm 1"))
    if any(record.members.has_complex_constants() for record in records):
        remarks.append(words("Some real members need complex constants"))
    return remarks


def table_content(cases: Sequence[ClassificationCase]) -> TableContent:
    """Return the table of all the cases of one classification, in their order."""
    records = {number: case_record(case) for number, case in enumerate(cases, 1) if not case.is_open()}
    entries = {
        number: [entry for form in record.members.normal_forms for entry in _entries(record, form)]
        for number, record in records.items()
    }
    solved = [entry for own in entries.values() for entry in own if entry.result is not None]
    first = next(iter(records.values()), None)
    general = None if first is None else _answers_of(first, first.members.general_formulas())
    noun, common, common_rows, remarks = "generators", [], [], []
    if general is not None:
        found, noun, remarks = solved_problem(general).integrated(), members_noun(general), scope_rows(general)
        for entry in solved:
            entry.compare(found)
        common = [index for index in range(len(found.basis)) if all(entry.general[index] for entry in solved)]
        common_rows = [_member_row(general, found.space, found.basis[index]) for index in common]
        if found.searched_degree is None:
            common_rows += [
                _family_row(brief_family(general, found.space, raw), 3 * _MAX_FAMILY) for raw in found.families
            ]
        else:
            for entry in solved:
                entry.general_families = []
    lines = [
        line
        for number in range(1, len(cases) + 1)
        for line in _case_lines(cases, number, entries.get(number, []), common, noun)
    ]
    everything = [entry for own in entries.values() for entry in own]
    return TableContent(noun, common_rows, lines, [*_remarks(list(records.values()), everything), *remarks])
