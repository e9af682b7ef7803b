"""
Potential systems of equations in two independent variables, and the symmetries that are nonlocal for the equations.

A law ``D_t(T) + D_x(X) = 0`` gives a potential ``v`` with ``v_x = T`` and ``v_t = -X``. A point symmetry of the
extended system is a potential symmetry if its action on the original variables depends on ``v`` (Bluman and Kumei).
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain

from sage.structure.sage_object import SageObject

from sage_symmetry.conservation.constraints import modulo_constraints
from sage_symmetry.conservation.fluxes import time_variable
from sage_symmetry.conservation.law import ConservationLaw, origins_of, trees_of_law
from sage_symmetry.conservation.laws import conservation_laws, searched_arguments
from sage_symmetry.errors import UnsupportedError
from sage_symmetry.formulas.display import Entries, Listing, Typeset, latex_lines, latex_text
from sage_symmetry.formulas.operations import ZERO, add, multiply, negate, walk
from sage_symmetry.formulas.printing import to_latex, to_text
from sage_symmetry.formulas.sage_bridge import from_symbolic
from sage_symmetry.formulas.tree import Integral, Jet, Number, Product, Sum, Tree
from sage_symmetry.jets.assumptions import notes
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.determining import Answer
from sage_symmetry.jets.problems.integration import RawFamily, simple_members
from sage_symmetry.jets.problems.solution_space import constraints_of
from sage_symmetry.jets.problems.solved import SolvedProblem
from sage_symmetry.jets.system import System, SystemBase, equation_lines, model_of, reading_of, sheets_of
from sage_symmetry.kernel.derivation import differentiate
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.linear_algebra import null_space
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import coefficient_rows
from sage_symmetry.kernel.space import Space
from sage_symmetry.rings.component import condition_latex
from sage_symmetry.rings.element import DifferentialPolynomial
from sage_symmetry.symmetry.point.criterion import PointSymmetries
from sage_symmetry.symmetry.vector_field import VectorField

# The degree of the polynomials that stand for the functions of a family.
_MEMBER_DEGREE = 2


class PotentialSymmetry(Typeset, SageObject):
    """
    A point symmetry of a potential system that is nonlocal for the original equations.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: found = DifferentialSystem("u_t + u*u_x = u_xx").potential_symmetries()[0]
        sage: found
        u*exp(v/2)*d/du + 2*exp(v/2)*d/dv
        for v_x = u, v_t = u_x - u^2/2
        sage: found.system().is_symmetry(found.generator()), found.constraints()
        (True, ())
    """

    _stored = "_system _generator _constraints"

    def __init__(
        self, system: SystemBase, generator: VectorField, constraints: Iterable[DifferentialPolynomial] = ()
    ) -> None:
        self._system, self._generator, self._constraints = system, generator, tuple(constraints)

    def _repr_(self) -> str:
        lines = [repr(self._generator), f"for {', '.join(equation_lines(self._system)[:2])}"]
        return "\n".join([*lines, *(f"where {p} = 0" for p in self._constraints)])

    def _latex_(self) -> str:
        sides = [f"{to_latex(left)} = {to_latex(right)}" for left, right in reading_of(self._system).sides[:2]]
        lines = [self._generator._latex_(), latex_text("for ") + r",\quad ".join(sides)]
        return latex_lines([*lines, *(latex_text("where ") + row for row in condition_latex(self._constraints, ()))])

    def system(self) -> SystemBase:
        """Return the potential system; the class has an example."""
        return self._system

    def generator(self) -> VectorField:
        """Return the field on the variables and the potential; the class has an example."""
        return self._generator

    def constraints(self) -> tuple[DifferentialPolynomial, ...]:
        """Return the equations for the functions in a generator that is not explicit; the class has an example."""
        return Entries(self._constraints)


def _replaced_equation(model: Model, multipliers: Sequence[Tree]) -> int | None:
    """Return an equation that follows from the law and the others, since its multiplier holds no unknown."""
    origins = [index for index, _ in origins_of(model)]
    for index, tree in enumerate(multipliers):
        if tree != ZERO and origins.count(index) == 1 and not any(isinstance(node, Jet) for node in walk(tree)):
            return index
    return None


def _potential_system(system: System, law: ConservationLaw) -> System | None:
    """Return the system with a potential for the law, unless its fluxes cannot be written in an equation."""
    model, reading = model_of(system), reading_of(system)
    multipliers, fluxes = trees_of_law(law)
    integrals = [node for flux in (fluxes or {}).values() for node in walk(flux) if isinstance(node, Integral)]
    if fluxes is None or any(node.variable not in model.variables for node in integrals):
        return None
    time = time_variable(model.independent) or model.independent[-1]
    (position,) = set(model.independent) - {time}
    potential = next(model.fresh_names("v", "w"))
    slopes = {position: fluxes[time], time: negate(fluxes[position])}
    lines = [f"{to_text(Jet(potential, (name,)))} = {to_text(_expanded(slope))}" for name, slope in slopes.items()]
    replaced = _replaced_equation(model, multipliers)
    lines += [line for index, line in enumerate(equation_lines(system)) if index != replaced]
    door = model.translation
    return type(system)(
        lines,
        reading.independent,
        (*reading.dependent, potential),
        [to_text(tree) for tree in reading.nonzero],
        (*reading.parameters, *(f"{name}()" for name in reading.functions)),
        tuple(door.pairs) if door.is_complex else None,
    )


def _expanded(tree: Tree) -> Tree:
    """Write ``-(a + b)`` as ``-a - b``."""
    match tree:
        case Product((Number() as number, Sum(terms))):
            return add(multiply((number, term)) for term in terms)
    return tree


def potential_systems(system: SystemBase, order: object, depends_on: object) -> Listing:
    """Return a system for each law of the basis, and for the simplest members of the families."""
    model = model_of(system)
    if len(model.independent) != 2:
        raise UnsupportedError(f"potential systems need two independent variables, not {len(model.independent)}")
    laws = conservation_laws(model, order, depends_on)
    explicit = [*laws.laws(), *laws.simple_members()]
    systems = [_potential_system(system, law) for law in explicit]
    arguments = ", ".join(map(to_text, searched_arguments(laws)))
    remarks = [
        f"From the laws with multipliers in {arguments}" if arguments else "From the laws with constant multipliers"
    ]
    remarks += [f"{note[0].upper()}{note[1:]}" for note in notes(model)]
    if laws.families():
        remarks.append("Of the families of laws, only the simplest members were used")
    elif not laws.is_complete():
        remarks.append("These laws are not proven complete")
    for law, found in zip(explicit, systems):
        if found is None:
            remarks.append(f"Left out, as its fluxes have no closed form: {law}")
    if assumed := laws.assumptions():
        remarks.append("Assuming " + ", ".join(f"{to_text(from_symbolic(value))} != 0" for value in assumed))
    return Listing([found for found in systems if found is not None], "potential system", remarks)


def _nonlocal_part(space: Space, field: Answer, potential: str) -> list[Rational]:
    return [differentiate(space, value, [potential]) for name, value in field.items() if name != potential]


def _nonlocal(space: Space, fields: Sequence[Answer], potential: str) -> list[Answer]:
    """Return as many of the fields as are independent modulo the local ones, preferring the earlier."""
    columns: list[dict[tuple[int, int], Rational]] = [{} for _ in fields]
    for position, values in enumerate(zip(*(_nonlocal_part(space, field, potential) for field in fields))):
        for index, row in enumerate(coefficient_rows(space, list(values), space.variables)):
            for column, p in zip(columns, row):
                if p:
                    column[position, index] = Rational(p)
    dependent = {max(relation) for relation in null_space(space, columns)}
    return [field for index, field in enumerate(fields) if index not in dependent]


def _is_nonlocal(space: Space, family: RawFamily, potential: str) -> bool:
    modulo = modulo_constraints(space, family)
    return not all(space.vanishes(modulo(value).num) for value in _nonlocal_part(space, family.member, potential))


def _symmetries_of(system: SystemBase) -> tuple[list[PotentialSymmetry], list[str]]:
    """Return the nonlocal symmetries of one potential system, and what must be said about them."""
    model = model_of(system)
    solved, potential = SolvedProblem(PointSymmetries(model, sheets_of(system))), model.dependent[-1]
    found = solved.integrated()
    families = [family for family in found.families if _is_nonlocal(found.space.copy(), family, potential)]
    space = found.space.copy()
    members: list[Answer] = []
    if families:
        space, members = simple_members(solved.problem, solved.determining, found, _MEMBER_DEGREE)

    def field(answer: Answer) -> VectorField:
        trees = {name: to_tree(space, value) for name, value in answer.items()}
        return VectorField(model.independent, model.dependent, trees)

    fields = _nonlocal(space, [*found.basis, *members], potential)
    symmetries = [PotentialSymmetry(system, field(answer)) for answer in fields]
    general = [PotentialSymmetry(system, field(raw.member), constraints_of(solved, raw)) for raw in families]
    remarks = solved.remarks("generators")
    if any(answer in members for answer in fields):
        for family in general:
            constraints = ", ".join(f"{p} = 0" for p in family.constraints())
            constraints = constraints and f", where {constraints}"
            remarks.append(f"the list has only the simplest members of the family {family.generator()}{constraints}")
    else:
        symmetries += general
    if assumed := solved.assumed():
        remarks.append("assuming " + ", ".join(f"{to_text(tree)} != 0" for tree in assumed))
    return symmetries, [f"For {equation_lines(system)[0]}: {remark}" for remark in remarks]


def potential_symmetries(system: SystemBase, order: object, depends_on: object) -> Listing:
    """Return the nonlocal symmetries of each potential system."""
    systems = potential_systems(system, order, depends_on)
    found = list(map(_symmetries_of, systems))
    remarks = chain(systems.remarks(), *(remarks for _, remarks in found))
    return Listing(chain.from_iterable(symmetries for symmetries, _ in found), "nonlocal generator", remarks)
