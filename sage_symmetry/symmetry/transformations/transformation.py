"""
A point transformation of a system.

EXAMPLES::

    sage: from sage_symmetry import DifferentialSystem
    sage: S = DifferentialSystem("u_t = u_xx/u_x^2")
    sage: hodograph = S.transformation({"X": "u", "T": "t", "U": "x"}); hodograph
    Transformation by X = u, T = t, U = x to U(X, T):
      U_XX - U_T = 0
      on solutions with U_X != 0
    sage: hodograph.pull({"U": "exp(X + T)"})
    u = -t + log(x)
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from sage.structure.sage_object import SageObject
from sage.symbolic.expression import Expression

from sage_symmetry.errors import InputError, UnsupportedError, warn
from sage_symmetry.formulas.display import Entries, Formulas, Typeset, indented, latex_lines, latex_text
from sage_symmetry.formulas.operations import functions_in, names_in, rewritten
from sage_symmetry.formulas.printing import name_to_latex, to_latex, to_text
from sage_symmetry.formulas.sage_bridge import to_symbolic
from sage_symmetry.formulas.tree import Jet, Name, Tree
from sage_symmetry.jets.complex.translation import Translation
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.system import SystemBase, model_of, with_notes
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.runtime.driver import run_call
from sage_symmetry.solutions.record import SolutionRecord
from sage_symmetry.solutions.solution import Solution, record_of
from sage_symmetry.symmetry.checks import read_solution
from sage_symmetry.symmetry.complex_checks import read_complex_solution
from sage_symmetry.symmetry.transformations.coordinates import Coordinates
from sage_symmetry.symmetry.transformations.equations import Carried, carry, coordinates_of
from sage_symmetry.symmetry.transformations.images import field_image, solution_image
from sage_symmetry.symmetry.transformations.point_map import PointMap
from sage_symmetry.symmetry.vector_field import VectorField, as_vector_field, field_of, read_field


def _joined(trees: dict[str, Tree], names: Translation, inside: Translation) -> dict[str, Tree]:
    """Turn formulas for the real variables of one side, in those of the other, into the user's."""

    def rule(node: Tree) -> Tree:
        return Jet(node.name) if isinstance(node, Name) and node.name in inside.dependent else node

    groups = {x: (x,) for x in names.independent} | names.unknowns
    return {name: inside.join(*(rewritten(trees[part], rule) for part in parts)) for name, parts in groups.items()}


class Transformation(Typeset, SageObject):
    """
    A change of variables, and the system that it leads to.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: DifferentialSystem("u_t = u_xx + a*u_x^2").transformation({"v": "exp(a*u)"})
        Transformation by v = exp(a*u) to v(x, t):
          v_xx - v_t = 0
          assuming a != 0
    """

    _stored = "_source _map _carried"

    def __init__(self, source: SystemBase, point_map: PointMap, carried: Carried) -> None:
        self._source, self._map, self._carried = source, point_map, carried

    def _doors(self) -> tuple[Translation, Translation]:
        """Return the translations for the variables that the given formulas define, and for those that they hold."""
        old, new = model_of(self._source).translation, Translation(self._map.independent, self._map.dependent)
        return (old, new) if self._map.is_reversed else (new, old)

    def _conditions(self, write: Callable[[Tree], str], words: Callable[[str], str], unequal: str) -> list[str]:
        carried = self._carried
        groups: list[tuple[str, Iterable[Tree], str, str]] = [
            ("on solutions with ", carried.regular or (), unequal, ""),
            ("on the region ", carried.new_region, " > 0", ""),
            ("on the region ", carried.old_region, " > 0", " of the old variables"),
            ("assuming ", carried.assumed, unequal, ""),
        ]
        lines = [
            words(start) + words(", ").join(write(tree) + relation for tree in trees) + (end and words(end))
            for start, trees, relation, end in groups
            if trees
        ]
        return (
            [words("on solutions that are functions of the old variables too"), *lines]
            if carried.regular is None
            else lines
        )

    def _lines(self, write: Callable[[Tree], str], words: Callable[[str], str], unequal: str) -> list[str]:
        carried = self._carried
        lines = [f"{write(tree)} = 0" for tree in carried.equations]
        lines += [write(tree) + unequal for tree in carried.nonzero if tree not in carried.assumed]
        return lines + self._conditions(write, words, unequal)

    def _shown(self) -> dict[str, Tree]:
        """Return the given formulas, without those of the variables that stay."""
        trees = _joined(self._map.formulas, *self._doors())
        return {name: tree for name, tree in trees.items() if to_text(tree) != name} or trees

    def _repr_(self) -> str:
        formulas = ", ".join(f"{name} = {to_text(tree)}" for name, tree in self._shown().items())
        variables = ", ".join(self._map.independent)
        unknowns = ", ".join(f"{u}({variables})" for u in Translation((), self._map.dependent).unknowns)
        lines = self._lines(to_text, str, " != 0")
        return "\n".join([f"Transformation by {formulas} to {unknowns}:", *map(indented, lines)])

    def _latex_(self) -> str:
        formulas = r",\quad ".join(f"{name_to_latex(n)} = {to_latex(tree)}" for n, tree in self._shown().items())
        return latex_lines([formulas, *(r"\qquad " + line for line in self._lines(to_latex, latex_text, r" \neq 0"))])

    def _formulas(self, is_given: bool) -> Formulas:
        defined, inside = self._doors()
        if is_given:
            return Formulas(_joined(self._map.formulas, defined, inside))
        coordinates = coordinates_of(model_of(self._source), self._map)
        if len(coordinates.inverse) < len(self._map.variables):
            raise UnsupportedError("no inverse of the map was found in closed form")
        for tree in coordinates.inverse.values():
            coordinates.pulled(tree)
        self._warn_of_region(coordinates)
        return Formulas(_joined(coordinates.inverse, inside, defined))

    def _warn_of_region(self, coordinates: Coordinates) -> None:
        """Plain formulas and fields cannot say that they hold on a smaller region than the one that is printed."""
        space, door = coordinates.space, self._doors()[1]
        stated = map(to_text, self._carried.new_region if self._map.is_reversed else self._carried.old_region)
        if positive := {to_text(door.join(to_tree(space, value))) for value in space.taken_positive}.difference(stated):
            region = ", ".join(f"{text} > 0" for text in sorted(positive))
            warn(f"the map was inverted on the region {region}")

    def formulas(self, *, timeout: float | None = None, verbose: bool | None = None) -> Formulas:
        """
        Return each new variable as a formula in the old ones.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u_xx + u_x^2").transformation({"u": "log(v)"}).formulas()
            {x: x, t: t, v: exp(u)}
        """
        return run_call(self._formulas, not self._map.is_reversed, timeout=timeout, verbose=verbose)

    def inverse_formulas(self, *, timeout: float | None = None, verbose: bool | None = None) -> Formulas:
        """
        Return each old variable as a formula in the new ones.

        Of several local inverses this is one, and a warning names its region.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("y'' = y").transformation({"X": "log(x)", "Y": "y/x"}).inverse_formulas()
            {x: exp(X), y: Y*exp(X)}
        """
        return run_call(self._formulas, self._map.is_reversed, timeout=timeout, verbose=verbose)

    def system(self) -> Any:
        """
        Return the system in the new variables. Its notes repeat where it stands for the old one.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u_xx + f(u)").transformation({"z": "x - c*t"}, "z, t").system()
            Differential system for u(z, t) with parameter c and arbitrary function f:
              u_zz + c*u_z - u_t + f(u) = 0
        """
        carried, door = self._carried, Translation(self._map.independent, self._map.dependent)
        trees = [*carried.equations, *carried.nonzero]
        constants = sorted(names_in(trees) - {*door.independent, *door.unknowns})
        system = type(self._source)(
            carried.equations,
            door.independent,
            tuple(door.unknowns),
            carried.nonzero,
            (*constants, *(f"{name}()" for name in sorted(functions_in(trees)))),
            tuple(door.pairs) or None,
        )
        stated = {f"assuming {', '.join(f'{to_text(tree)} != 0' for tree in carried.nonzero)}"}
        conditions = [line for line in self._conditions(to_text, str, " != 0") if line not in stated]
        return with_notes(system, [f"the change of variables holds {line}" for line in conditions])

    def assumptions(self) -> tuple[Expression, ...]:
        """
        Return the expressions in parameters and arbitrary functions that were taken as nonzero.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("y'' = y").transformation({"z": "x^n"}, "z").assumptions()
            (n,)
        """
        return Entries(map(to_symbolic, self._carried.assumed))

    def push(self, item: Any, *, timeout: float | None = None, verbose: bool | None = None) -> VectorField | Solution:
        """
        Return a vector field, or a solution of the old system, in the new variables.

        INPUT:

        - ``item`` -- a ``VectorField``; or a ``Solution``, a dictionary of formulas or one formula

        OUTPUT: a vector field or a checked solution, which is implicit if it cannot be solved for the unknowns.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: S = DifferentialSystem("u_t = u_xx + u_x^2")
            sage: change = S.transformation({"v": "exp(u)"})
            sage: change.push(S.vector_field({"u": 1})), change.push({"u": "log(x^2 + 2*t)"})
            (v*d/dv, v = x^2 + 2*t)
        """
        return run_call(self._image, item, True, timeout=timeout, verbose=verbose)

    def pull(self, item: Any, *, timeout: float | None = None, verbose: bool | None = None) -> VectorField | Solution:
        """
        Return a vector field, or a solution of the new system, in the old variables. This undoes :meth:`push`.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: change = DifferentialSystem("u_t = u_xx + u_x^2").transformation({"v": "exp(u)"})
            sage: change.pull(change.system().vector_field({"v": "x"})), change.pull({"v": "x + C"})
            (x*exp(-u)*d/du, u = log(C + x))
        """
        return run_call(self._image, item, False, timeout=timeout, verbose=verbose)

    def _image(self, item: Any, is_pushed: bool) -> VectorField | Solution:
        old, new = model_of(self._source), model_of(self.system())
        source, target = (old, new) if is_pushed else (new, old)
        coordinates, along = coordinates_of(old, self._map), is_pushed != self._map.is_reversed
        if isinstance(item, VectorField):
            field = field_of(read_field(source.independent, source.dependent, item, source.parameters()))
            field = field_image(field, source, target, coordinates, along)
            self._warn_of_region(coordinates)
            return as_vector_field(field)
        image = solution_image(_read_solution(source, item), source, target, coordinates, along)
        if target.translation.pairs and image.remaining:
            raise UnsupportedError("the image is implicit, so it has no complex form; transform real_form() instead")
        return Solution(image.replace(formulas=target.translation.join_values(image.formulas)))


def _read_solution(model: Model, given: Any) -> SolutionRecord:
    """Return a solution for the real dependent variables."""
    door = model.translation
    if isinstance(given, Solution):
        found = record_of(given)
        if set(found.formulas) != set(door.unknowns):
            raise InputError(f"expected a solution with formulas for {', '.join(door.unknowns)}")
    else:
        formulas = read_complex_solution(model, given) if door.is_complex else read_solution(model, given)
        constants = sorted(names_in(formulas.values()) - model.names())
        found = SolutionRecord(formulas, model.independent, constants)
    return found.replace(formulas=door.split_values(found.formulas))


def transformation(system: SystemBase, point_map: PointMap) -> Transformation:
    return Transformation(system, point_map, carry(model_of(system), point_map))
