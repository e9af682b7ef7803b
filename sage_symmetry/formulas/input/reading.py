"""
Equations and formulas as users give them, read into trees.

EXAMPLES::

    sage: from sage_symmetry.formulas.input.reading import read_system
    sage: system = read_system("u_t + (u^2/2)_x = nu u_xx + f(u)")
    sage: system.independent, system.dependent, system.parameters, system.functions
    (('x', 't'), ('u',), ('nu',), ('f',))
"""

from __future__ import annotations

import operator
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from sage.symbolic.expression import Expression

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.input.derivatives import number_arguments
from sage_symmetry.formulas.input.inference import Inference
from sage_symmetry.formulas.input.parser import parse
from sage_symmetry.formulas.input.resolution import Reader, difference
from sage_symmetry.formulas.input.subscripts import constant_symbols, expand_orders
from sage_symmetry.formulas.input.survey import Survey
from sage_symmetry.formulas.input.syntax import Derived, Equation, Source, Word, equation_label, from_tree
from sage_symmetry.formulas.input.vectors import write_out, written_variables
from sage_symmetry.formulas.limits import refusing_deep_nesting
from sage_symmetry.formulas.names import (
    as_list,
    read_declarations,
    split_into,
    variable_name,
    variable_names,
)
from sage_symmetry.formulas.sage_bridge import from_symbolic
from sage_symmetry.formulas.tree import Number, Scope, Tree

__all__ = ["ReadSystem", "read_declarations", "read_formula", "read_system", "variable_name", "variable_names"]


@dataclass(frozen=True)
class ReadSystem:
    """
    A system with the meaning of all its names.

    ``equations`` are left minus right, ``sides`` both as written. ``notes`` tell of inferences that could be wrong.
    ``scope`` admits the system's own parameters and functions only.
    """

    independent: tuple[str, ...]
    dependent: tuple[str, ...]
    parameters: tuple[str, ...]
    functions: tuple[str, ...]
    equations: tuple[Tree, ...]
    sides: tuple[tuple[Tree, Tree], ...]
    nonzero: tuple[Tree, ...]
    notes: tuple[str, ...]
    scope: Scope


def read_formula(value: Any, scope: Scope, is_complex: bool = False) -> Tree:
    """
    Return the tree of one formula, or of left minus right for one equation, with names as in ``scope``.

    Where it ``is_complex``, a small ``i`` is the imaginary unit.
    """
    found = read_formulas(value, scope, is_complex)
    if len(found) != 1:
        raise InputError(f"expected one formula, not {len(found)}")
    return found[0]


@refusing_deep_nesting()
def read_formulas(value: Any, scope: Scope, is_complex: bool = False, labelled: bool = False) -> list[Tree]:
    """Return the trees of all formulas in a text. Those that are ``labelled`` may have numbers and names."""
    found = equations_in(value, "", scope_names(scope), labelled)
    sides = read_sides(found, scope, is_complex)
    if not found:
        raise InputError("the formula is empty")
    return [left if written.right is None else difference(left, right) for written, (left, right) in zip(found, sides)]


def scope_names(scope: Scope) -> set[str]:
    return {*scope.independent, *scope.unknowns, *(scope.parameters or ()), *scope.functions, *scope.constants}


def read_sides(equations: list[Equation], scope: Scope, is_complex: bool) -> list[tuple[Tree, Tree]]:
    """Return the trees of both sides of each equation, with names as in ``scope``."""
    number_arguments(equations)
    survey = Survey(equations)
    _check_assigned(equations, survey)
    if any(equation.source.text for equation in equations):
        _write_out_vectors(equations, survey, scope.independent, scope_names(scope), is_complex)
        survey = Survey(equations)
        if expand_orders(survey, len(equations), scope.unknowns, scope_names(scope)):
            survey = Survey(equations)
    reader = Reader(scope, survey)
    reader.is_complex = is_complex
    return [reader.sides(equation) for equation in equations]


@refusing_deep_nesting()
def read_system(
    equations: Any,
    independent: Any = None,
    dependent: Any = None,
    nonzero: Any = (),
    parameters: Any = None,
    is_complex: bool = False,
) -> ReadSystem:
    """
    Read one equation or several, and infer the variables that are not given.

    ``parameters`` need list only the names that would be read otherwise, such as ``e``, ``k_x`` or the arbitrary
    function ``mu()``. A small ``i`` is the imaginary unit if the system ``is_complex``, or looks it.
    """
    values, nonzero = _listed(equations), _listed(nonzero)
    constants = read_declarations(parameters) if parameters is not None else []
    declared = {name for name, arguments in constants if arguments is None}
    arbitrary = tuple(name for name, arguments in constants if arguments is not None)
    listed = set(declared)
    variables = variable_names(independent) if independent is not None else None
    declarations = read_declarations(dependent) if dependent is not None else None
    unknowns = tuple(name for name, _ in declarations) if declarations is not None else None
    for keyword, names in (("independent", variables), ("dependent", unknowns)):
        if names == ():
            raise InputError(f"{keyword}= lists no variable")
    if variables is None:
        listed_arguments = {name for _, arguments in declarations or () for name in arguments or ()}
        variables = variable_names(listed_arguments) or None
    if clash := sorted({*declared, *arbitrary} & {*(variables or ()), *(unknowns or ())}):
        raise InputError(f"{clash[0]} is listed both as a variable and as a parameter")
    if clash := sorted(set(variables or ()) & set(unknowns or ())):
        raise InputError(f"{clash[0]} is listed both as an independent and as a dependent variable")

    ring = _merged_scope(values)
    taken = {*declared, *arbitrary, *(variables or ()), *(unknowns or ()), *(scope_names(ring) if ring else ())}
    written: list[Equation] = []
    for number, value in enumerate(values, 1):
        label = equation_label(number, len(values))
        written += equations_in(value, label, taken, labelled=True) or _refuse_empty(label)
    written = written or _refuse_empty("")
    conditions = _conditions(nonzero, taken)
    number_arguments(written + conditions)
    survey = Survey(written)
    _check_assigned(written, survey)
    variables = variables or (ring.independent if ring else None)
    _write_out_vectors(written + conditions, survey, variables or (), taken, is_complex)
    notes = [note for equation in written + conditions for note in equation.source.notes]
    notes += expand_orders(Survey(written + conditions), len(written), unknowns, taken)
    survey = Survey(written)
    symbols = set() if ring else constant_symbols(Survey(written + conditions), unknowns) - taken
    declared |= symbols
    if ring:
        unknowns = unknowns or tuple(name for name, own in ring.unknowns.items() if set(own) >= set(ring.independent))
        functions = {name: own for name, own in ring.unknowns.items() if name not in unknowns}
        _apply_functions(Survey(written + conditions), functions)
        survey = Survey(written)
        notes += [
            f"{name}({', '.join(own)}) is an arbitrary function"
            for name, own in functions.items()
            if name in survey.applied
        ]
        declared |= set(ring.parameters or ()) - {*(variables or ()), *unknowns}
    inferred = variables is None
    if variables is None or unknowns is None:
        inference = Inference(survey, len(written), variables, unknowns, declared)
        variables, unknowns = inference.run()
        notes += inference.notes
    if not variables or not unknowns:
        raise _no_derivative(written, unknowns if dependent is not None else ())
    for name, arguments in declarations or ():
        if arguments is not None and set(arguments) != set(variables):
            raise InputError(f"the dependent variable {name} must depend on all of {', '.join(variables)}")

    _check_symbols(symbols, variables, unknowns)

    scope = Scope(variables, dict.fromkeys(unknowns, variables), functions=arbitrary)
    reader = Reader(scope, Survey(written + conditions) if conditions else survey, declared, system=True)
    reader.is_complex = is_complex or _looks_complex(survey, unknowns)
    sides = _read_equations(reader, written)
    if inferred:
        doubtful = sorted(reader.parameters & set("xyzt") - declared)
        notes += [f"{name} is a parameter, not an independent variable" for name in doubtful]
        notes += [f"{name} is an independent variable, not an order" for name in variables if name in ("m", "n")]
    nonzero_trees = tuple(difference(*reader.sides(condition)) for condition in conditions)
    if any(isinstance(tree, Number) and not tree.value for tree in nonzero_trees):
        raise InputError("nonzero= holds a formula that is zero")
    if clash := sorted(reader.parameters & reader.functions.keys()):
        raise InputError(f"{clash[0]} is used both as a function and as a parameter")
    names, function_names = tuple(sorted(reader.parameters | listed)), tuple(sorted(reader.functions))
    return ReadSystem(
        variables,
        unknowns,
        names,
        function_names,
        tuple(difference(left, right) for left, right in sides),
        sides,
        nonzero_trees,
        tuple(dict.fromkeys((*notes, *reader.notes))),
        Scope(variables, scope.unknowns, names, function_names),
    )


def _listed(values: Any) -> list[Any]:
    if isinstance(values, dict):
        raise InputError("expected a formula or a list of formulas, not a dictionary")
    return as_list(values)


def equations_in(value: Any, label: str, declared: Collection[str], labelled: bool = False) -> list[Equation]:
    """Return the equations of a text or an expression, as they are written."""
    if isinstance(value, str):
        return parse(Source(value, label), declared, labelled)
    source = Source("", label)
    sides: tuple[Tree, ...]
    if isinstance(value, bool):
        advice = "== compared its sides at once; write Eq(a, b), a - b or a string"
        raise source.error(f"got {value} in place of a formula", advice=advice)
    if isinstance(value, Expression) and value.operator() is operator.eq:
        sides = from_symbolic(value.lhs()), from_symbolic(value.rhs())
    elif isinstance(value, Tree):
        sides = (value,)
    elif not isinstance(value, Expression) and hasattr(value, "_tree_"):
        sides = (value._tree_(),)
    elif any(base.__module__.startswith("sympy.") for base in type(value).__mro__):
        from sage_symmetry.formulas.sympy_bridge import from_sympy

        sides = tuple(map(from_sympy, value.args if getattr(value, "is_Equality", False) else (value,)))
    else:
        sides = (from_symbolic(value),)
    return [Equation(from_tree(sides[0]), from_tree(sides[1]) if len(sides) > 1 else None, source)]


def _conditions(values: list[Any], declared: Collection[str]) -> list[Equation]:
    found = []
    for value in values:
        if isinstance(value, str):
            value = re.sub(r"!=|<>|≠|\\neq?(?![A-Za-z])", lambda match: "=".rjust(len(match[0])), value)
        elif isinstance(value, Expression) and value.operator() is operator.ne:
            value = value.lhs() - value.rhs()
        elif getattr(value, "rel_op", None) == "!=":
            value = value.lhs - value.rhs
        found += equations_in(value, "nonzero", declared)
    return found


def _merged_scope(values: list[Any]) -> Scope | None:
    """Return what the rings of differential polynomials among the equations say about their names."""
    scopes = [value._scope_() for value in values if not isinstance(value, str) and hasattr(value, "_scope_")]
    if not scopes:
        return None
    return Scope(
        tuple(dict.fromkeys(name for scope in scopes for name in scope.independent)),
        {name: variables for scope in scopes for name, variables in scope.unknowns.items()},
        tuple(name for scope in scopes for name in scope.parameters or ()),
        tuple(name for scope in scopes for name in scope.functions),
    )


def _apply_functions(survey: Survey, functions: dict[str, tuple[str, ...]]) -> None:
    """Write out the arguments of a ring's indeterminates that are arbitrary functions of the system."""
    for word in survey.words:
        if word.place < 0 and word.arguments is None and functions.get(word.text):
            word.arguments = tuple(map(Word, functions[word.text]))
            word.orders = (0,) * len(word.arguments)
    for node, words in survey.derivatives:
        if _is_partial(node, words, functions):
            words[0].orders = tuple(map(node.variables.count, functions[words[0].text]))
            node.variables = ()


def _is_partial(node: Derived, words: list[Word], functions: dict[str, tuple[str, ...]]) -> bool:
    if not words or node.operand is not words[0] or node.place >= 0:
        return False
    return words[0].text in functions and set(node.variables) <= set(functions[words[0].text])


def _write_out_vectors(
    equations: list[Equation], survey: Survey, independent: Sequence[str], declared: Collection[str], is_complex: bool
) -> None:
    is_complex = is_complex or survey.has_unit or survey.has_conjugate or "i" in survey.bare
    independent = independent or written_variables(equations, survey)
    for equation in equations:
        write_out(equation, independent, declared, is_complex)


def _check_assigned(equations: list[Equation], survey: Survey) -> None:
    """The name in ``m := u - u_xx`` is dropped like a label, which is wrong if another equation uses it."""
    for source in (equation.source for equation in equations if equation.source.assigned):
        for name in {name for word in survey.words for name in (word.text, word.text.partition("_")[0])}:
            if name in source.assigned:
                advice = "write out its value there, or give the equations alone"
                raise source.error(f"{name} is defined here and used in a formula", source.assigned[name], advice)


def _check_symbols(constants: set[str], variables: Sequence[str], unknowns: Sequence[str]) -> None:
    for name in sorted(constants):
        for unknown in unknowns:
            if name.startswith(f"{unknown}_") and split_into(name[len(unknown) + 1 :], variables):
                advice = f"rename it, or write diff({unknown}, ...)"
                raise InputError(f"the symbol {name} has the name of a derivative of {unknown}: {advice}")


def _looks_complex(survey: Survey, unknowns: Sequence[str]) -> bool:
    """Tell whether a small i can hardly be a parameter: beside the modulus of an unknown, or in quantum mechanics."""
    if survey.has_unit:
        return False
    stems = {word.text.partition("_")[0] for word in survey.measured} | {word.text for word in survey.measured}
    return not stems.isdisjoint(unknowns) or "hbar" in survey.bare or not {"psi", "Psi"}.isdisjoint(unknowns)


def _read_equations(reader: Reader, equations: list[Equation]) -> tuple[tuple[Tree, Tree], ...]:
    sides = []
    without_unknown = []
    for equation in equations:
        before = reader.jets
        sides.append(reader.sides(equation))
        if reader.jets == before:
            without_unknown.append(equation)
    if not reader.differentiated:
        raise _no_derivative(equations, tuple(reader.scope.unknowns))
    for equation in without_unknown:
        raise equation.source.error("no dependent variable occurs in the equation", equation.place)
    return tuple(sides)


def _refuse_empty(label: str) -> list[Equation]:
    raise InputError(f"{label} is empty" if label else "the input is empty: give an equation such as u_t = u_xx")


def _no_derivative(equations: list[Equation], unknowns: tuple[str, ...]) -> InputError:
    subject = "the equation has" if len(equations) == 1 else "the equations have"
    of = f" of {', '.join(unknowns)}" if unknowns else ""
    if equations[0].source.text:
        return InputError(f"{subject} no derivative{of}: write one as u_x, y' or diff(u, x)")
    return InputError(f"{subject} no derivative{of}: an unknown must be a function such as u(x, t), not a symbol")
