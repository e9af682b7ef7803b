"""A system and its determining equations under conditions on its parameters and arbitrary functions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from sage_symmetry.elimination.chain import Chain
from sage_symmetry.jets.coordinates import coordinate_rule
from sage_symmetry.jets.manifold import is_derivative
from sage_symmetry.jets.model import Model, jet_name, jet_space
from sage_symmetry.jets.problems.determining import Determining, LinearProblem
from sage_symmetry.kernel.derivation import differentiate, jet_variables
from sage_symmetry.kernel.inequalities import definite_sign
from sage_symmetry.kernel.polynomials import Poly
from sage_symmetry.kernel.rational import Rational, common_denominator
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution


def plain_variable(space: Space, value: Rational) -> str | None:
    """Return the name of a value that is a single variable."""
    found = value.slots()
    is_plain = len(found) == 1 and space.atoms[found[0]].kind == Kind.VARIABLE and value == space.value(found[0])
    return space.atoms[found[0]].name if is_plain else None


def leading_variable(space: Space, argument: Rational) -> str:
    """Return the variable through which a function of a compound argument is differentiated."""
    return max(space.variables_of(argument.num * argument.den), key=space.variables.index)


class Restriction:
    """
    Carries a model into a space where the dependent variables and their derivatives are variables.

    There, each parameter or arbitrary function may have a value in ``images``, and a function may be an unknown of
    the variables in its arguments. ``chain``, if given, holds the conditions on all of them.
    """

    def __init__(self, model: Model, space: Space, images: Mapping[str, Rational], chain: Chain | None = None) -> None:
        self.original, self.space, self.images, self.chain = model, space, images, chain
        self.arguments: dict[str, tuple[Rational, ...]] = {}
        self.move = self.carrier(model.space)

    def carrier(self, source: Space) -> Substitution:
        """Return the map from a space in which the functions are arbitrary."""
        space = self.space
        as_variable = coordinate_rule(source, space)

        def rule(slot: int) -> Rational | None:
            atom = source.atoms[slot]
            if atom.kind == Kind.VARIABLE:
                return space.value(space.variable(atom.name))
            if atom.kind != Kind.ARBITRARY or atom.name not in self.images and atom.name not in space.unknowns:
                return as_variable(slot)
            value = self.images[atom.name] if atom.name in self.images else space.value(space.jet(atom.name))
            arguments = self.arguments[atom.name] = tuple(map(move, atom.arguments))
            for argument, order in zip(arguments, atom.orders):
                for variable in [leading_variable(space, argument)] * order:
                    value = differentiate(space, value, [variable]) / differentiate(space, argument, [variable])
            return space.normal(value)

        move = Substitution(source, space, self.images, rule)
        return move

    def to_plain(self, plain: Space) -> Substitution:
        """Return the map to a space without unknowns, in which the functions are arbitrary again."""
        space = self.space
        for name in space.variables:
            plain.variable(name)
        direct = Substitution(space, plain)
        values = {
            name: plain.value(
                plain.function(name, tuple(map(direct, arguments)), (0,) * len(arguments), Kind.ARBITRARY)
            )
            for name, arguments in self.arguments.items()
            if name in space.unknowns
        }
        return Substitution(space, plain, values)

    def model(self, positive: Iterable[Rational] = ()) -> Model:
        """
        Return the system as it reads under the conditions; ``ZeroDivisionError`` if it is undefined there.

        It holds on the region where the given values of the space are ``positive``.
        """
        original, source = self.original, self.original.space
        equations = [self.move(value) for value in original.equations]
        nonzero = [self.move.of_poly(p) for p in original.nonzero]
        if self.chain is not None:
            equations, nonzero = (list(map(self.chain.normal_form, values)) for values in (equations, nonzero))
        plain, target = Space(), jet_space(original.independent, original.dependent)
        jets = {
            jet_name(atom.name, jet_variables(source, slot)): target.value(target.jet(atom.name, atom.orders))
            for slot, atom in enumerate(source.atoms)
            if is_derivative(source, slot)
        }
        first, second = self.to_plain(plain), Substitution(plain, target, jets)
        restored = [second(first(value)) for value in equations]
        inequations = tuple(second(first(value)).num for value in nonzero)
        walls = [second(first(value)) for value in positive]
        target.taken_positive[:] = dict.fromkeys(wall for wall in walls if wall and not definite_sign(target, wall))
        return replace(
            original,
            space=target,
            equations=tuple(filter(None, restored)),
            nonzero=inequations,
            reserved=frozenset(original.names()),
            origins=(),
            given=(),
            given_nonzero=(),
        )

    def determining(self, problem: LinearProblem, classifying: bool) -> Determining:
        """Return the determining equations of a problem for the original model, as they read under the conditions."""
        has_data = self.original.parameters() or self.original.arbitrary_functions()
        return self.carried((problem.for_model(self.model()) if has_data else problem).determining(classifying))

    def carried(self, found: Determining) -> Determining:
        """Return determining equations with their coefficients and divisors moved to the space."""
        move = self.carrier(found.space)
        equations = [
            dict(zip(equation, common_denominator([move.of_poly(p) for p in equation.values()])[0]))
            for equation in found.equations
        ]
        divisors: list[Poly] = [move.of_poly(p).num for p in found.divisors]
        lifted = [{key: self.space.lift(p) for key, p in equation.items() if p} for equation in equations]
        components = {name: {term: move(c) for term, c in form.items()} for name, form in found.components.items()}
        return Determining(self.space, found.table, components, lifted, divisors)
