"""
Systems of differential equations, the entry point of the package.

EXAMPLES::

    sage: from sage_symmetry import DifferentialSystem
    sage: S = DifferentialSystem("u_t + u*u_x = u_xx")
    sage: S.symmetries().dimension()
    5
    sage: S.is_nonclassical_symmetry({"x": "u", "t": 1})
    True
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

from sage.rings.rational_field import QQ
from sage.structure.sage_object import SageObject

from sage_symmetry.formulas.display import Entries, Listing, Typeset, indented, latex_lines, latex_text
from sage_symmetry.formulas.input.reading import read_system
from sage_symmetry.formulas.printing import to_latex, to_text
from sage_symmetry.formulas.sage_bridge import symbol
from sage_symmetry.jets.complex.real_form import complex_unknowns, holds_imaginary_unit, real_equations
from sage_symmetry.jets.fields import VectorField
from sage_symmetry.jets.manifold import Sheet, check_consistency, sheets
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.report import DEFAULT_TIMEOUT
from sage_symmetry.rings.ring import DifferentialPolynomialRing
from sage_symmetry.runtime.driver import run_call
from sage_symmetry.symmetry import checks, ideals
from sage_symmetry.symmetry.complex_checks import is_complex_solution, require_real_member
from sage_symmetry.symmetry.point.algebra import SymmetryAlgebra
from sage_symmetry.symmetry.point.criterion import PointSymmetries


class DifferentialSystem(Typeset, SageObject):
    """
    One or more ordinary or partial differential equations.

    INPUT:

    - ``equations`` -- text, a Sage or SymPy expression or equation, a differential polynomial, or a list of them
    - ``independent``, ``dependent`` -- (optional) names or symbols; inferred if left out
    - ``nonzero`` -- (optional) expressions that do not vanish identically
    - ``parameters`` -- (optional) names of constants that would be read as something else, such as ``e``
    - ``complex`` -- (optional) the complex unknowns; all else is then real. Inferred from ``conjugate``, ``real``
      and ``imag``, and from ``abs`` beside ``I``

    Any other symbol is a parameter, and any other function is arbitrary. Methods that may run long take
    ``timeout`` (seconds) and ``verbose``; those that split into cases take an ``executor`` too.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: DifferentialSystem("u_t = (K(u) u_x)_x + a u")
        Differential system for u(x, t) with parameter a and arbitrary function K:
          u_t = diff(K(u)*u_x, x) + a*u
        sage: x, t = var("x t"); u = function("u")(x, t)
        sage: DifferentialSystem(diff(u, t) == diff(u, x, 2)).equations()
        (-u_xx + u_t,)
    """

    def __init__(
        self,
        equations: Any,
        independent: Any = None,
        dependent: Any = None,
        nonzero: Any = (),
        parameters: Any = None,
        complex: Any = None,
    ) -> None:
        self._reading = read_system(equations, independent, dependent, nonzero, parameters, is_complex=bool(complex))
        self._complex = complex_unknowns(self._reading, complex)
        self._model = Model.from_reading(self._reading, self._complex)
        self._algebra: SymmetryAlgebra | None = None
        if (pieces := check_consistency(self._model)) is not None:
            self._sheets = pieces

    def __reduce__(self) -> tuple[Any, ...]:
        reading = self._reading
        nonzero = [to_text(tree) for tree in reading.nonzero]
        return type(self), (
            self._lines(),
            reading.independent,
            reading.dependent,
            nonzero,
            (*reading.parameters, *(f"{name}()" for name in reading.functions)),
            self._complex,
        )

    def __eq__(self, other: object) -> bool:
        """Compare the systems as they are written."""
        return isinstance(other, DifferentialSystem) and self.__reduce__()[1] == other.__reduce__()[1]

    def __hash__(self) -> int:
        return hash(tuple(self._lines()))

    @cached_property
    def _sheets(self) -> list[Sheet]:
        return sheets(self._model)

    def _avoiding(self, names: Iterable[str]) -> DifferentialSystem:
        """Return the system with these names kept out of its results."""
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, _model=replace(self._model, reserved=frozenset(names)), _algebra=None)
        return twin

    def _lines(self) -> list[str]:
        return [f"{to_text(left)} = {to_text(right)}" for left, right in self._reading.sides]

    def _title(self) -> str:
        reading = self._reading
        kinds = dict.fromkeys(reading.dependent, "" if self._complex is None else "real ")
        kinds |= dict.fromkeys(self._complex or (), "complex ")
        unknowns = ", ".join(f"{kind}{name}({', '.join(reading.independent)})" for name, kind in kinds.items())
        extras = [
            f"{noun}{'s' * (len(names) > 1)} {', '.join(names)}"
            for noun, names in (("parameter", reading.parameters), ("arbitrary function", reading.functions))
            if names
        ]
        return f"Differential system for {unknowns}" + (f" with {' and '.join(extras)}" if extras else "")

    def _notes(self) -> list[str]:
        space, door = self._model.space, self._model.translation
        positive = [f"{to_text(door.join(to_tree(space, p)))} is taken as positive" for p in space.taken_positive]
        return [f"Note: {note}" for note in (*self._reading.notes, *self._complex_notes(), *positive)]

    def _complex_notes(self) -> list[str]:
        reading = self._reading
        if self._complex is None:
            holomorphic = "all quantities may be complex; for real variables and a real algebra, pass complex="
            return [holomorphic] if holds_imaginary_unit(reading) else []
        names = (*reading.parameters, *reading.functions)
        return [f"{', '.join(names)} {'are' if names[1:] else 'is'} real"] if names else []

    def _repr_(self) -> str:
        lines = self._lines() + [f"{to_text(tree)} != 0" for tree in self._reading.nonzero] + self._notes()
        return "\n".join([f"{self._title()}:", *map(indented, lines)])

    def _latex_(self) -> str:
        lines = [f"{to_latex(left)} = {to_latex(right)}" for left, right in self._reading.sides]
        lines += [rf"{to_latex(tree)} \neq 0" for tree in self._reading.nonzero] + list(map(latex_text, self._notes()))
        return latex_lines([latex_text(f"{self._title()}:"), *(r"\qquad " + line for line in lines)])

    def independent_variables(self) -> tuple[Any, ...]:
        """
        Return the independent variables, as symbols.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u_xx + u_yy").independent_variables()
            (x, y, t)
        """
        return tuple(map(symbol, self._reading.independent))

    def dependent_variables(self) -> tuple[Any, ...]:
        """
        Return the dependent variables, as symbols.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem(["u_t = v_x", "v_t = u*u_x"]).dependent_variables()
            (u, v)
        """
        return tuple(map(symbol, self._reading.dependent))

    def parameters(self) -> tuple[Any, ...]:
        """
        Return the parameters, as symbols.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = D*u_xx + u^n").parameters()
            (D, n)
        """
        return tuple(map(symbol, self._reading.parameters))

    def equations(self) -> tuple[Any, ...]:
        """
        Return each equation's left side minus its right side, as a differential polynomial.

        With complex unknowns, these are the equations of :meth:`real_form`.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_xt = (u^2/2)_x + sin(u)").equations()
            (u_xt - u*u_x - sin(u),)
        """
        if self._complex is not None:
            return self.real_form().equations()
        reading = self._reading
        ring = DifferentialPolynomialRing(
            QQ, reading.dependent, reading.independent, reading.parameters, "orderly", reading.functions, False
        )
        return Entries(map(ring, reading.equations))

    def real_form(self) -> DifferentialSystem:
        """
        Return the system for the real and imaginary parts of the unknowns, each real part first.

        A system without complex unknowns is its own real form, unless it holds ``I``: then all unknowns are split.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("I*q_t + q_xx + abs(q)^2*q = 0").real_form()
            Differential system for q_re(x, t), q_im(x, t):
              -q_im_t + q_re_xx + (q_re^2 + q_im^2)*q_re = 0
              q_re_t + q_im_xx + (q_re^2 + q_im^2)*q_im = 0
        """
        reading = self._reading
        if self._complex is None and not holds_imaginary_unit(reading):
            return self
        equations, dependent, nonzero = real_equations(
            reading, reading.dependent if self._complex is None else self._complex
        )
        return type(self)(equations, reading.independent, dependent, nonzero, reading.parameters)

    def vector_field(self, coefficients: Any) -> VectorField:
        """
        Return the vector field with the coefficients of a dictionary; those left out are zero.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u_xx").vector_field({"x": "2*t", "u": "-x*u"})
            2*t*d/dx - x*u*d/du
        """
        return VectorField._read(self._model.independent, self._model.dependent, coefficients, self._reading.parameters)

    def is_symmetry(self, field: Any, *, timeout: float | None = None, verbose: bool | None = None) -> bool:
        """
        Return whether the field is a classical symmetry for all values of the constants.

        With ``abs`` or roots, it must be one for all signs that keep the equations and the field real. If that
        cannot be decided, an error is raised.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: S = DifferentialSystem("u_t = u_xx")
            sage: S.is_symmetry({"x": "2*t", "u": "-x*u"}), S.is_symmetry({"x": "2*t"})
            (True, False)
        """
        return run_call(self._holds_everywhere, self.vector_field(field), False, timeout=timeout, verbose=verbose)

    def _holds_everywhere(self, field: VectorField, nonclassical: bool) -> bool:
        return checks.is_symmetry_everywhere(self._model, self._sheets, field, nonclassical)

    def _is_symmetry(self, field: VectorField) -> bool:
        return checks.is_symmetry(self._sheets, field)

    def is_nonclassical_symmetry(
        self, field: Any, *, timeout: float | None = None, verbose: bool | None = None
    ) -> bool:
        """
        Return whether the field preserves the system together with its own invariant surface conditions.

        Every classical symmetry does, and so does any multiple of one.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: S = DifferentialSystem("u_t = u_xx - u^3")
            sage: X = S.vector_field({"x": "-3/x", "t": 1, "u": "-3*u/x^2"})
            sage: S.is_nonclassical_symmetry(X), S.is_symmetry(X)
            (True, False)
        """
        return run_call(self._holds_everywhere, self.vector_field(field), True, timeout=timeout, verbose=verbose)

    def _is_nonclassical_symmetry(self, field: VectorField) -> bool:
        return checks.is_nonclassical_symmetry(self._model, self._sheets, field)

    def is_solution(self, solution: Any, *, timeout: float | None = None, verbose: bool | None = None) -> bool:
        """
        Return whether the formulas solve the system on some open set of real variables and constants.

        Roots and logarithms have their principal values. With ``abs``, each sign of the constants must give a
        solution, except in a ``Solution``, which states its region. If undecidable, an error is raised.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: S = DifferentialSystem("u_t = u_xx")
            sage: S.is_solution({"u": "erf(x/(2*sqrt(t)))"}), S.is_solution({"u": "erf(x/sqrt(t))"})
            (True, False)
        """
        if self._complex is not None:
            return run_call(is_complex_solution, self._model, solution, timeout=timeout, verbose=verbose)
        formulas = checks.read_solution(self._model, solution)
        # A family that was found says itself on which region its constants lie.
        every_constant = not hasattr(solution, "_formulas_")
        return run_call(checks.is_solution, self._model, formulas, every_constant, timeout=timeout, verbose=verbose)

    def determining_equations(
        self, names: Any = None, *, timeout: float | None = None, verbose: bool | None = None
    ) -> ideals.DeterminingIdeal:
        """
        Return the linear equations for the coefficients of a classical symmetry.

        ``names`` has one entry for each independent and then each dependent variable.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("y'' = 0").determining_equations("xi, eta")
            Determining equations for xi*d/dx + eta*d/dy:
              eta_xx = 0
              xi_yy = 0
              2*eta_xy - xi_xx = 0
              eta_yy - 2*xi_xy = 0
        """
        return run_call(self._determining_equations, names, timeout=timeout, verbose=verbose)

    def _determining_equations(self, names: Any) -> ideals.DeterminingIdeal:
        return ideals.classical_ideal(self._model, self._sheets, names)

    def symmetries(self, *, timeout: float | None = None, verbose: bool | None = None) -> SymmetryAlgebra:
        """
        Return the algebra of point symmetries, for generic parameters and arbitrary functions.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t + u*u_x = u_xx").symmetries()
            Symmetry algebra of dimension 5
              X1 = d/dx
              X2 = d/dt
              X3 = t*d/dx + d/du
              X4 = x*d/dx + 2*t*d/dt - u*d/du
              X5 = x*t*d/dx + t^2*d/dt + (x - t*u)*d/du
        """
        return run_call(self._symmetries, timeout=timeout, verbose=verbose)

    def _symmetries(self) -> SymmetryAlgebra:
        if self._algebra is None:
            self._algebra = SymmetryAlgebra(PointSymmetries(self._model, self._sheets))
        return self._algebra

    def nonclassical_determining_equations(
        self, variable: Any = None, names: Any = None, *, timeout: float | None = None, verbose: bool | None = None
    ) -> ideals.DeterminingIdeal:
        """
        Return the equations for the nonclassical symmetries of one case.

        By default the evolution variable has the coefficient 1 and the others are free. ``variable`` may spell the
        case out, as ``{"x": 1, "t": 0}``; coefficients that are not named are free. A bare name has the coefficient 1,
        and the later independent variables 0. ``names`` has one entry for each unknown coefficient.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: I = DifferentialSystem("u_t = u_xx + f(u)").nonclassical_determining_equations("t")
            sage: I.gens()[:2]
            (xi_uu, phi_uu - 2*xi_xu + 2*xi*xi_u)
        """
        setting = ideals.read_setting(self._model, variable, names)
        return run_call(ideals.nonclassical_ideal, setting, timeout=timeout, verbose=verbose)

    def classify(self, *, timeout: float | None = None, verbose: bool | None = None, executor: Any = None) -> Listing:
        """
        Return the cases of the parameters and arbitrary functions that differ in their point symmetries.

        The general case comes first. Every member for which the system is defined matches exactly one case.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: cases = DifferentialSystem("u_t = (u^n*u_x)_x").classify()
            sage: [(case.forms(), case.dimension()) for case in cases]
            [([{}], 4), ([{n: -4/3}], 5), ([{n: 0}], +Infinity)]
        """
        from sage_symmetry.symmetry.classification.table import classify

        problem = PointSymmetries(self._model)
        return classify(problem, SymmetryAlgebra, {"timeout": timeout, "verbose": verbose, "executor": executor})

    def has_nonclassical_symmetries(
        self,
        variable: Any = None,
        *,
        effort: float = 1,
        timeout: float | None = None,
        verbose: bool | None = None,
        executor: Any = None,
    ) -> bool:
        """
        Return whether some nonclassical symmetry of this case is no multiple of a classical one.

        The case is as for :meth:`nonclassical_determining_equations`; parameters and functions are generic. The
        answer is ``False`` only if every branch is closed. If one stays open at this ``effort``, an error is raised.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t + u*u_x = u_xx").has_nonclassical_symmetries()
            True
            sage: DifferentialSystem("u_t + 6*u*u_x + u_xxx = 0").has_nonclassical_symmetries({"t": 1})
            False
        """
        from sage_symmetry.symmetry.nonclassical.components import Components, Existence, search

        setting = ideals.read_setting(self._model, variable, None, generic=True)
        options: dict[str, Any] = {"timeout": timeout, "verbose": verbose, "executor": executor}
        exists: bool = search(Existence, setting, effort, options)
        if exists and self._complex is not None:
            run_call(require_real_member, search(Components, setting, effort, options), timeout=timeout)
        return exists

    def nonclassical_symmetries(
        self,
        variable: Any = None,
        names: Any = None,
        *,
        ansatz: Any = None,
        generic: bool = False,
        effort: float = 1,
        timeout: float | None = None,
        verbose: bool | None = None,
        executor: Any = None,
    ) -> Listing:
        """
        Return the components of the nonclassical determining equations, for all parameters and functions.

        INPUT:

        - ``variable``, ``names`` -- as for :meth:`nonclassical_determining_equations`
        - ``ansatz`` -- (optional) the highest degree of the coefficients in the dependent variables, equations such
          as ``"phi_uu = 0"``, or a dictionary such as ``{"u": "a(x, t)*u + b"}``, whose new names are unknown
        - ``generic`` -- whether to leave out special parameters and functions
        - ``effort`` -- a factor on the work after which the remaining cases are returned as open

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: S = DifferentialSystem("u_t = u_xx - u^3")
            sage: found = S.nonclassical_symmetries("x", ansatz={"u": "c*u^2"})
            sage: sorted(str(family.generator()["u"]) for C in found for family in C.families())
            ['-1/2*sqrt(2)*u^2', '0', '1/2*sqrt(2)*u^2']
        """
        from sage_symmetry.symmetry.nonclassical.ansatz import with_ansatz
        from sage_symmetry.symmetry.nonclassical.components import Components, search

        setting = with_ansatz(ideals.read_setting(self._model, variable, names, generic), ansatz)
        return search(Components, setting, effort, {"timeout": timeout, "verbose": verbose, "executor": executor})

    def reduce(self, field: Any, *, timeout: float | None = None, verbose: bool | None = None) -> Any:
        """
        Return the reduction by a classical or nonclassical symmetry: an ansatz and a system in fewer variables.

        For an ODE the reduced system has a lower order.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: reduction = DifferentialSystem("u_t = u_xx + f(u)").reduce({"x": "c", "t": 1})
            sage: reduction.similarity_variables()["z"]
            -c*t + x
            sage: reduction.system().equations()
            (w_zz + c*w_z + f(w),)
        """
        from sage_symmetry.symmetry.reduction.complex_reduction import complex_reduction
        from sage_symmetry.symmetry.reduction.reduction import reduce_system

        method = reduce_system if self._complex is None else complex_reduction
        return run_call(method, self, self.vector_field(field), timeout=timeout, verbose=verbose)

    def reduce_by_ansatz(
        self, ansatz: Any, similarity: Any, *, timeout: float | None = None, verbose: bool | None = None
    ) -> Any:
        """
        Return the reduction by a given ansatz. It is an error if the old variables do not drop out.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u_xx - u^3").reduce_by_ansatz("x*w(z)", {"z": "x^2 + 6*t"}).equations()
            (4*w_zz - w^3,)
        """
        from sage_symmetry.symmetry.reduction.complex_reduction import complex_reduction_by_ansatz
        from sage_symmetry.symmetry.reduction.reduction import reduce_by_ansatz

        method = reduce_by_ansatz if self._complex is None else complex_reduction_by_ansatz
        return run_call(method, self, ansatz, similarity, timeout=timeout, verbose=verbose)

    def invariant_solutions(
        self, field: Any, *, timeout: float | None = None, verbose: bool | None = None, executor: Any = None
    ) -> Any:
        """
        Return the solutions that a classical or nonclassical symmetry leaves invariant.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: found = DifferentialSystem("u_t = u_xx").invariant_solutions({"x": "x", "t": "2*t"})
            sage: "erf" in str(found[0]["u"]), len(found[0].constants())
            (True, 2)
        """
        from sage_symmetry.symmetry.solutions.complex_solutions import complex_solutions
        from sage_symmetry.symmetry.solutions.invariant import invariant_solutions

        if self._complex is not None:
            return complex_solutions(
                self, self.vector_field(field), False, timeout=timeout, verbose=verbose, executor=executor
            )
        return invariant_solutions(self, self.vector_field(field), timeout=timeout, verbose=verbose, executor=executor)

    def exact_solutions(
        self,
        *,
        nonclassical: bool = True,
        timeout: float | None = None,
        verbose: bool | None = None,
        executor: Any = None,
    ) -> Any:
        """
        Return the solutions found through an optimal system of symmetries and through nonclassical symmetries.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: S = DifferentialSystem("u_t + 6*u*u_x + u_xxx = 0")
            sage: any("sech" in str(s["u"]) for s in S.exact_solutions())  # long time
            True
        """
        from sage_symmetry.symmetry.solutions.complex_solutions import complex_solutions
        from sage_symmetry.symmetry.solutions.exact import exact_solutions

        if self._complex is not None:
            return complex_solutions(self, None, nonclassical, timeout=timeout, verbose=verbose, executor=executor)
        return exact_solutions(self, nonclassical, timeout=timeout, verbose=verbose, executor=executor)

    def report(
        self,
        sections: Any = None,
        *,
        timeout: float | None = DEFAULT_TIMEOUT,
        verbose: bool | None = None,
        effort: float = 1,
    ) -> Any:
        """
        Return the whole analysis as one object, for a terminal, a notebook, LaTeX or JSON.

        Each section does a fixed amount of counted work, which ``effort`` scales; ``timeout`` is only an upper bound.
        Reaching either is no error: each section says what it lacks.
        ``sections`` chooses among ``algebra``, ``commutators``, ``classification``, ``determining``,
        ``nonclassical``, ``reductions`` and ``solutions``.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: report = DifferentialSystem("u_t + u*u_x = u_xx").report("algebra, reductions")
            sage: report.is_complete(), "w_zz - w*w_z - 1 = 0" in report.text()
            (True, True)
        """
        from sage_symmetry.report.analysis import analyse

        return analyse(self, sections, timeout, verbose, effort=effort)
