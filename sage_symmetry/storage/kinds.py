"""
The names under which classes are stored.

The names on the left are in users' files and never change. When a class moves, change its place here. When its
attributes change, raise the format's version and translate the old fields. A new attribute only needs a default
in its class.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

# An object is stored as the attributes that its class lists in `_stored`, unless `rebuilt` has a form for it.
KINDS = {
    "system": "system.DifferentialSystem",
    "ring": "rings.ring.DifferentialPolynomialRing",
    "polynomial": "rings.element.DifferentialPolynomial",
    "ideal": "ideals.ideal.DifferentialIdeal",
    "determining ideal": "symmetry.determining_ideal.DeterminingIdeal",
    "component": "rings.component.Component",
    "involutive case": "ideals.involutive.InvolutiveCase",
    "nonclassical component": "symmetry.nonclassical.components.NonclassicalComponent",
    "classification case": "symmetry.classification.case.ClassificationCase",
    "classification": "symmetry.classification.layout.ClassificationTable",
    "equivalence algebra": "symmetry.equivalence.algebra.EquivalenceAlgebra",
    "equivalence generator": "symmetry.equivalence.algebra.EquivalenceGenerator",
    "algebra": "symmetry.point.algebra.SymmetryAlgebra",
    "higher symmetries": "symmetry.higher.algebra.HigherSymmetries",
    "contact symmetries": "symmetry.higher.algebra.ContactSymmetries",
    "first integrals": "conservation.first_integrals.FirstIntegrals",
    "variational symmetries": "conservation.lagrangians.VariationalSymmetries",
    "lagrangian": "system.Lagrangian",
    "formulas": "formulas.display.Formulas",
    "prolongation": "symmetry.vector_field.Prolongation",
    "series": "rings.series.Series",
    "form": "symmetry.classification.members.Form",
    "reduction": "symmetry.reduction.reduction.Reduction",
    "transformation": "symmetry.transformations.transformation.Transformation",
    "listing": "formulas.display.Listing",
    "consequences": "ideals.consequences.Consequences",
    "chain": "ideals.consequences.CoherentChain",
    "initial data": "rings.initial_data.InitialData",
    "solution": "solutions.solution.Solution",
    "invariant solution": "symmetry.solutions.families.InvariantSolution",
    "complex solution": "symmetry.solutions.families.ComplexSolution",
    "complex reduction": "symmetry.reduction.complex_reduction.ComplexReduction",
    "vector field": "symmetry.vector_field.VectorField",
    "family": "jets.problems.family.Family",
    "conservation law": "conservation.law.ConservationLaw",
    "conservation laws": "conservation.laws.ConservationLaws",
    "potential symmetry": "conservation.potentials.PotentialSymmetry",
    "jet family": "jets.problems.results.JetFamily",
    "nonclassical family": "symmetry.nonclassical.families.NonclassicalFamily",
    "optimal system": "symmetry.point.algebra.OptimalSystem",
    "report": "report.report.Report",
    "report section": "report.report.Section",
}

# Private records inside those objects, with their fields in the stored order.
RECORDS: dict[str, tuple[str, str]] = {
    "number": ("formulas.tree.Number", "value"),
    "constant": ("formulas.tree.Constant", "name"),
    "name": ("formulas.tree.Name", "name"),
    "jet": ("formulas.tree.Jet", "name variables"),
    "sum": ("formulas.tree.Sum", "terms"),
    "product": ("formulas.tree.Product", "factors"),
    "power": ("formulas.tree.Power", "base exponent"),
    "call": ("formulas.tree.Call", "name arguments"),
    "arbitrary": ("formulas.tree.Arbitrary", "name arguments orders"),
    "diff": ("formulas.tree.Diff", "operand variables"),
    "integral": ("formulas.tree.Integral", "integrand variable"),
    "free coordinates": ("jets.free_derivatives.FreeCoordinates", "model listed order"),
    "multipliers": ("conservation.multipliers.Multipliers", "model coordinates"),
    "ranking": ("elimination.ranking.Ranking", "derivations blocks graded weights"),
    "characteristics": ("symmetry.higher.characteristics.Characteristics", "model coordinates"),
    "first order characteristics": ("symmetry.higher.characteristics.FirstOrderCharacteristics", "model coordinates"),
    "point characteristics": ("symmetry.higher.characteristics.PointCharacteristics", "model coordinates"),
    "polynomial integrals": (
        "conservation.first_integrals.PolynomialIntegrals",
        "model coordinates polynomial_in degree",
    ),
    "variational fields": ("conservation.lagrangians.VariationalFields", "model coordinates"),
    "datum": ("rings.initial_data.Datum", "quantity variables free"),
    "chart": ("symmetry.reduction.coordinates.Chart", "similarity unknowns invariants along old branches"),
    "frame": ("symmetry.reduction.complex_frames.Frame", "door unknowns formulas inverse polar"),
    "translation": ("jets.complex.translation.Translation", "independent dependent constants"),
    "point map": ("symmetry.transformations.point_map.PointMap", "independent dependent formulas is_reversed"),
    "carried": (
        "symmetry.transformations.equations.Carried",
        "equations nonzero assumed regular old_region new_region",
    ),
    "reduced": ("symmetry.reduction.reduced_equations.Reduced", "equations nonzero assumed obstruction"),
    "setting": ("symmetry.nonclassical.equations.NonclassicalProblem", "model axis names generic ansatz auxiliary"),
    "content": ("report.blocks.Content", "name title blocks data is_late"),
    "words": ("report.blocks.Words", "text is_gap"),
    "display": ("report.blocks.Display", "text rows source label"),
    "table": ("report.blocks.Table", "text latex"),
}

_PLACES = KINDS | {kind: place for kind, (place, _) in RECORDS.items()}
_BY_PLACE = {f"sage_symmetry.{place}": kind for kind, place in _PLACES.items()}


def kind_of(value: Any) -> str | None:
    """Return the kind of exactly this class; a subclass may have more to store."""
    return kind_of_class(type(value))


def kind_of_class(cls: type) -> str | None:
    # Sage derives the classes of rings and their elements when it runs.
    if cls.__name__.endswith(("_with_category", ".element_class")):
        cls = cls.__mro__[1]
    return _BY_PLACE.get(f"{cls.__module__}.{cls.__name__}")


def class_of(kind: str) -> Any:
    module, name = _PLACES[kind].rsplit(".", 1)
    return getattr(import_module(f"sage_symmetry.{module}"), name)
