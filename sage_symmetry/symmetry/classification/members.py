"""Members of a class of equations: values for its parameters and formulas for its arbitrary functions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from sage_symmetry.elimination.branch import Branch
from sage_symmetry.errors import InputError
from sage_symmetry.formulas.display import Entries, Typeset
from sage_symmetry.formulas.operations import negate
from sage_symmetry.formulas.printing import to_latex, to_text
from sage_symmetry.formulas.sage_bridge import to_symbolic
from sage_symmetry.formulas.tree import Arbitrary, Name, Tree
from sage_symmetry.jets.coordinates import coordinate_rule
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.inequalities import is_proven_empty
from sage_symmetry.kernel.polynomials import coefficients, factors, slots
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import depends_on_parameters
from sage_symmetry.kernel.signs import evaluate_on_region
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.kernel.zero_test import decide_zero
from sage_symmetry.solutions.record import SolutionRecord
from sage_symmetry.solutions.solution import Solution, record_of
from sage_symmetry.symmetry.classification.restriction import Restriction


class Member(NamedTuple):
    """Values by name, in a space where the dependent variables and their derivatives are variables."""

    space: Space
    values: dict[str, Rational]


def _own_arguments(model: Model, name: str) -> tuple[Rational, ...]:
    return next(atom.arguments for atom in model.space.atoms if atom.kind == Kind.ARBITRARY and atom.name == name)


def written_key(model: Model, name: str) -> Tree:
    if name not in model.arbitrary_functions():
        return Name(name)
    arguments = tuple(to_tree(model.space, argument) for argument in _own_arguments(model, name))
    return Arbitrary(name, arguments, (0,) * len(arguments))


def _read_real(model: Model, formula: object) -> Tree:
    """Beside complex unknowns, parameters and functions are real."""
    door = model.translation
    return door.real(door.read(formula), "a parameter or function")


def _read_key(model: Model, key: Any) -> tuple[str, tuple[Tree, ...]]:
    """Return the name of a parameter or function, and the arguments that were written with it."""
    known = (*model.parameters(), *model.arbitrary_functions())
    tree = Name(str(key)) if str(key) in known else _read_real(model, key)
    if not isinstance(tree, Name | Arbitrary) or tree.name not in known or any(getattr(tree, "orders", ())):
        raise InputError(f"{key} is no parameter or arbitrary function of the system; those are {', '.join(known)}")
    return tree.name, getattr(tree, "arguments", ())


class Form(Typeset, dict):
    """
    A dictionary from functions, such as ``f(u)``, and parameters to formulas. Names find them too.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: (form,) = DifferentialSystem("u_t = u_xx + f(u)").classify()[-1].forms()
        sage: form["f"], form.get("a"), form.is_explicit(), form.remaining()
        (C1*u + C2, None, True, ())
    """

    def __init__(self, model: Model, trees: Mapping[str, Tree], solution: Any = None) -> None:
        self._model, self._trees, self._solution = model, dict(trees), solution
        join = model.translation.join
        self._pairs = [(join(written_key(model, name)), join(tree)) for name, tree in trees.items()]
        super().__init__({to_symbolic(key): to_symbolic(tree) for key, tree in self._pairs})

    def __getitem__(self, key: Any) -> Any:
        return to_symbolic(self._model.translation.join(self._trees[_read_key(self._model, key)[0]]))

    def __contains__(self, key: object) -> bool:
        return str(key).split("(")[0] in self._trees

    def get(self, key: Any, default: Any = None) -> Any:
        """Return a formula, or the default."""
        return self[key] if self.__contains__(key) else default

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Form):
            return (self._trees, self.remaining()) == (other._trees, other.remaining())
        return dict.__eq__(self, other)

    def __reduce__(self) -> tuple[Any, ...]:
        return Form, (self._model, self._trees, self._solution)

    def remaining(self) -> tuple[Any, ...]:
        """Return the conditions that could not be solved."""
        if self._solution is None:
            return ()
        solved = len(record_of(self._solution).conditions) == len(record_of(self._solution).values)
        return (*self._solution.remaining(), *(() if solved else self._solution.conditions()))

    def nonzero(self) -> tuple[Any, ...]:
        """
        Return the expressions that must not vanish identically for this form to lie in its case of a classification.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: form = DifferentialSystem("u_t = (K(u)*u_x)_x").classify()[1].forms()[0]
            sage: form, form.nonzero()
            ({K(u): C1*(u + C2)^C3}, (C1, C3, 3*C3 + 4))
        """
        return Entries(map(to_symbolic, self._inequations()))

    def _inequations(self) -> tuple[Tree, ...]:
        return () if self._solution is None else tuple(record_of(self._solution).nonzero)

    def is_explicit(self) -> bool:
        """Return whether no conditions remain."""
        return not self.remaining()

    def __repr__(self) -> str:
        text = "{" + ", ".join(f"{key}: {formula}" for key, formula in form_entries(self).items()) + "}"
        return text + "".join(f" with {p} = 0" for p in self.remaining())

    def _latex_(self) -> str:
        equations = [f"{to_latex(key)} = {to_latex(tree)}" for key, tree in self._pairs]
        return r",\quad ".join(equations + [f"{p._latex_()} = 0" for p in self.remaining()])


def form_trees(form: Form) -> dict[str, Tree]:
    return form._trees


def form_entries(form: Form) -> dict[str, str]:
    """Return the keys and formulas as text."""
    return {to_text(key): to_text(tree) for key, tree in form._pairs}


def form_pairs(form: Form) -> list[tuple[Tree, Tree]]:
    """Return the keys and formulas in the user's variables."""
    return form._pairs


def form_inequations(form: Form) -> tuple[Tree, ...]:
    return form._inequations()


def with_nonzero(form: Form, trees: Iterable[Tree]) -> Form:
    solution = SolutionRecord({}, form._model.variables) if form._solution is None else record_of(form._solution)
    return Form(form._model, form._trees, Solution(solution.replace(nonzero=trees)))


def _entries(model: Model, given: Mapping[Any, Any]) -> list[tuple[str, tuple[Tree, ...], Tree]]:
    """Return each name with the arguments that were written with it, and its formula."""
    if isinstance(given, Form):
        keys = {name: _read_key(model, written_key(given._model, name)) for name in given._trees}
        return [(*keys[name], tree) for name, tree in given._trees.items()]
    return [(*_read_key(model, key), _read_real(model, formula)) for key, formula in given.items()]


def read_member(model: Model, given: Any) -> Member:
    """Read ``{"f(u)": "u^3", "a": 2}``. A function may be given at other names, as in ``{"f(s)": "s^3"}``."""
    return _read_with_signs(model, given, [])[0]


def on_each_region(model: Model, given: Any, settled: Sequence[Tree] = ()) -> Iterator[Member]:
    """Yield a member for each choice of the signs inside its own formulas, after those that are settled."""
    member, walls = _read_with_signs(model, given, settled)
    if not is_proven_empty(member.space, member.space.taken_positive):
        yield member
    for index in range(len(settled), len(walls)):
        yield from on_each_region(model, given, [*walls[:index], negate(walls[index])])


def _read_with_signs(model: Model, given: Any, positive: Sequence[Tree]) -> tuple[Member, list[Tree]]:
    """Return the member where some formulas are positive, and these with all further ones that it takes so."""
    if not isinstance(given, Mapping):
        raise InputError('a member is a dictionary such as {"f(u)": "u^3", "a": 2}')
    jets, space = model.space.copy(), Space(model.variables)
    # A member's formulas must not borrow the signs that were chosen for the parameters.
    jets.taken_positive[:] = [value for value in jets.taken_positive if not depends_on_parameters(jets, value.num)]
    flatten = Substitution(jets, space, rule=coordinate_rule(jets, space))
    renamed: dict[str, Rational] = {}
    values, known_signs = {}, len(jets.taken_positive)
    jets.taken_positive += [evaluate(jets, tree) for tree in positive]
    for name, written, formula in _entries(model, given):
        # The arguments come first, since a solved form has a plain name for a derivative among them.
        own = tuple(map(flatten, _own_arguments(model, name))) if name in model.arbitrary_functions() else ()
        value = flatten(evaluate_on_region(jets, formula))
        if written and len(written) != len(own):
            raise InputError(f"{name} takes {len(own)} arguments in the system")
        stand_ins = {
            to_text(tree): argument for tree, argument in zip(written, own) if flatten(evaluate(jets, tree)) != argument
        }
        if not all(text.isidentifier() for text in stand_ins):
            raise InputError(f"write {name} with the arguments that it has in the system, or with plain names")
        values[name] = Substitution(space, space, stand_ins)(value)
        renamed.update(stand_ins)
        allowed = {variable for argument in own for variable in space.variables_of(argument.num * argument.den)}
        if foreign := sorted(space.variables_of(values[name].num * values[name].den) - allowed):
            raise InputError(f"the value of {name} cannot depend on {foreign[0]}")
    for name in sorted(model.arbitrary_functions().keys() - values.keys()):
        own = tuple(map(flatten, _own_arguments(model, name)))
        values[name] = space.value(space.function(name, own, (0,) * len(own), Kind.ARBITRARY))
    # A function's formula may hold the parameters that are given beside it.
    constants = Substitution(space, space, {name: values[name] for name in model.parameters() if name in values})
    walls, rename = jets.taken_positive[known_signs:], Substitution(space, space, renamed)
    try:
        space.taken_positive[:] = filter(None, [constants(rename(flatten(value))) for value in walls])
        member = Member(space, {n: v if n in constants.values else constants(v) for n, v in values.items()})
    except ZeroDivisionError:
        raise InputError("the member's formulas divide by zero") from None
    return member, [to_tree(jets, value) for value in walls]


def member_model(model: Model, member: Member) -> Model:
    restriction = Restriction(model, member.space.copy(), member.values)
    return restriction.model([*map(restriction.move, model.space.taken_positive), *member.space.taken_positive])


def at_member(member: Member, source: Space) -> Substitution:
    """Return the map that puts a member into conditions on the parameters and functions."""
    space = member.space.copy()
    for variable in source.variables:
        space.variable(variable)
    return Substitution(source.copy(), space, member.values)


def centred(member: Member) -> Member:
    """
    Return a member for :func:`at_member` with each variable measured from the centre of its first singular factor.

    A condition vanishes identically for both or for neither, and is far shorter around that centre.
    """
    space = member.space.copy()
    used = space.closure(slot for value in member.values.values() for slot in value.slots())
    bases = [space.atoms[slot].arguments[0].num for slot in used if space.atoms[slot].name in ("log", "root")]
    bases += [factor for value in member.values.values() for factor, _ in factors(value.den)]
    origins: dict[str, Rational] = {}
    for base in bases:
        varying = [slot for slot in slots(base) if space.atoms[slot].variables]
        if len(varying) == 1 and space.atoms[varying[0]].kind == Kind.VARIABLE:
            *_, second, first = parts = coefficients(base, varying[0])
            shift = Rational.of(second, first * (len(parts) - 1))
            origins.setdefault(space.atoms[varying[0]].name, space.value(varying[0]) - shift)
    move = Substitution(space, space, origins)
    return Member(space, {name: move(value) for name, value in member.values.items()} | origins)


def lies_in(member: Member, leaf: Branch) -> bool:
    """Whether a member, generic in all that it leaves open, satisfies a leaf's equations and inequations."""
    move = at_member(member, leaf.space)
    space = move.target
    try:
        return all(decide_zero(space, move.of_poly(p).num) for p in leaf.equations()) and not any(
            decide_zero(space, move.of_poly(p).num) for p in (*leaf.nonzero, *leaf.unfactored)
        )
    except ZeroDivisionError:
        return False
