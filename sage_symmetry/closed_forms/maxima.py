"""
The one way to Maxima. Each call runs in a forked process, and ends after a fixed number of Maxima's own steps.

So it cannot hang, print, ask a question or leave an assumption behind. Its answers are unchecked suggestions.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from sage.symbolic.expression import Expression
from sage.symbolic.ring import SR

from sage_symmetry.closed_forms.expressions import has_integral, head, is_arbitrary, parts, substitute
from sage_symmetry.errors import SymmetryError
from sage_symmetry.formulas.sage_bridge import from_symbolic, to_symbolic, undefined_function
from sage_symmetry.formulas.tree import Tree
from sage_symmetry.runtime.cpu_limit import GaveUp
from sage_symmetry.runtime.limits import isolated
from sage_symmetry.runtime.work import MILLION, charge, remembered

# A step is a call of one of these, through which Maxima's simplifier and its polynomial arithmetic pass.
_COUNTED = ("simplifya", "ptimes", "pplus", "pgcd", "pquotient")
_STEPS = 2 * MILLION
# What any question is charged. Most of its time goes into starting Maxima.
_WORK = 3 * MILLION // 2


def antiderivatives(f: Expression, x: Expression) -> Iterator[Expression]:
    yield from _ask(_maxima_integral, [f, x])


def ode_relations(
    equation: Expression, x: Expression, jets: Sequence[Expression], constants: Sequence[Expression]
) -> Iterator[Expression]:
    """Yield expressions in ``x``, ``y`` and the constants that should vanish, for an equation of order one or two."""
    yield from _ask(_maxima_ode, [equation, x, *jets, *constants])


def _ask(task: Callable[..., list[Any]], arguments: list[Expression]) -> Iterator[Expression]:
    if any(has_integral(argument) or any(map(is_arbitrary, parts(argument))) for argument in arguments):
        return
    # Names like `lambda` or `gamma` mean something else to Maxima.
    symbols = sorted({str(symbol) for argument in arguments for symbol in argument.variables()})
    hidden = {SR.symbol(name): SR.symbol(f"backend{index}") for index, name in enumerate(symbols)}
    try:
        trees = _answers(task, tuple(from_symbolic(argument.subs(hidden)) for argument in arguments))
        answers = [to_symbolic(tree) for tree in trees]
    except (GaveUp, SymmetryError):
        return
    known = {str(symbol) for symbol in hidden.values()}
    for answer in answers:
        closed = not any(head(part) == "integrate" or is_arbitrary(part) for part in parts(answer))
        if closed and all(str(symbol) in known for symbol in answer.variables()):
            yield substitute(answer, {new: old for old, new in hidden.items()})


@remembered
def _answers(task: Callable[..., list[Any]], arguments: tuple[Tree, ...]) -> tuple[Tree, ...]:
    charge(_WORK)
    # Maxima starts anew in each child, because here it would take over signal handlers.
    return isolated(_in_child, task, arguments, _STEPS, is_attempt=True)


def _in_child(task: Callable[..., list[Any]], arguments: tuple[Tree, ...], steps: int) -> tuple[Tree, ...]:
    try:
        steps_left = _count_down(steps)
        answers = tuple(task(*arguments))
        # Maxima catches some of its own errors, and goes on with a worse answer.
        return answers if steps_left() >= 0 else ()
    except Exception:
        # Maxima fails in every way. No answer only leaves the equation among the remaining ones.
        return ()


def _count_down(steps: int) -> Callable[[], int]:
    """Make all of Maxima's steps fail after so many. Return a function that tells how many are left."""
    from sage.interfaces.maxima_lib import maxima_lib
    from sage.libs.ecl import ecl_eval

    # The first command loads packages, which is not to count.
    maxima_lib.eval("0")
    ecl_eval(f"(defparameter cl-user::*steps-left* {steps})")
    for name in _COUNTED:
        ecl_eval(
            f"""(let ((plain (fdefinition 'maxima::{name})))
                  (setf (fdefinition 'maxima::{name})
                        (lambda (&rest arguments)
                          (when (minusp (decf cl-user::*steps-left*)) (error "out of steps"))
                          (apply plain arguments))))"""
        )
    return lambda: ecl_eval("cl-user::*steps-left*").python()


def _prepare_maxima(expression: Expression) -> None:
    """Answer most of Maxima's questions in advance. The result is checked for generic values anyway."""
    from sage.symbolic.assumptions import assume, forget

    forget()
    for symbol in expression.variables():
        assume(symbol > 0)


def _without_absolute_values(expression: Expression) -> Expression:
    return expression.subs({abs(SR.wild(0)): SR.wild(0)})


def _maxima_integral(f: Tree, x: Tree) -> list[Tree]:
    from sage.symbolic.integration.external import maxima_integrator

    _prepare_maxima(to_symbolic(f))
    return [from_symbolic(_without_absolute_values(maxima_integrator(to_symbolic(f), to_symbolic(x))))]


def _maxima_ode(*trees: Tree) -> list[Tree]:
    from sage.calculus.desolvers import desolve

    equation, x, *rest = map(to_symbolic, trees)
    order = len(rest) // 2
    jets, constants = rest[: order + 1], rest[order + 1 :]
    _prepare_maxima(equation)
    y = undefined_function("unknown")(x)
    found = desolve(equation.subs({jet: y.diff(x, k) for k, jet in enumerate(jets)}), y, ivar=x)
    names = dict(zip(map(SR.symbol, ["_C"] if order == 1 else ["_K1", "_K2"]), constants))
    relations = [
        entry.lhs() - entry.rhs() if entry.is_relational() else y - entry
        for entry in (found if isinstance(found, list) else [found])
    ]
    return [from_symbolic(_without_absolute_values(entry.subs({y: jets[0]}).subs(names))) for entry in relations]
