"""Formulas as plain trees: the one form in which they enter and leave the kernel."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction


@dataclass(frozen=True)
class Number:
    value: Fraction


@dataclass(frozen=True)
class Constant:
    """``pi`` or ``I``. Euler's number is ``Call("exp", (Number(1),))``."""

    name: str


@dataclass(frozen=True)
class Name:
    """An independent variable or a parameter."""

    name: str


@dataclass(frozen=True)
class Jet:
    """An unknown function, differentiated once by each of ``variables``: ``u`` or ``u_xxt``."""

    name: str
    variables: tuple[str, ...] = ()


@dataclass(frozen=True)
class Sum:
    terms: tuple[Tree, ...]


@dataclass(frozen=True)
class Product:
    factors: tuple[Tree, ...]


@dataclass(frozen=True)
class Power:
    """Also quotients and roots."""

    base: Tree
    exponent: Tree


@dataclass(frozen=True)
class Call:
    """A known function under its name in Sage. ``hypergeometric_2F1`` and its kin take their parameters flat."""

    name: str
    arguments: tuple[Tree, ...]


@dataclass(frozen=True)
class Arbitrary:
    """An arbitrary function, differentiated ``orders[i]`` times by its argument number ``i``."""

    name: str
    arguments: tuple[Tree, ...]
    orders: tuple[int, ...]


@dataclass(frozen=True)
class Diff:
    """A total derivative, once by each of ``variables``."""

    operand: Tree
    variables: tuple[str, ...]


@dataclass(frozen=True)
class Integral:
    """An antiderivative that has no closed form."""

    integrand: Tree
    variable: str


Tree = Number | Constant | Name | Jet | Sum | Product | Power | Call | Arbitrary | Diff | Integral


@dataclass(frozen=True)
class Scope:
    """
    What the names in a formula mean.

    ``unknowns`` maps each unknown function to its variables. Any other name is a parameter and any other function
    is arbitrary, unless ``parameters`` is given: then those are the only further names, and ``functions`` the
    only arbitrary functions. ``constants`` are parameters in any case, even if they look like ``k_x`` or ``Pi``.
    """

    independent: tuple[str, ...] = ()
    unknowns: dict[str, tuple[str, ...]] = field(default_factory=dict)
    parameters: tuple[str, ...] | None = None
    functions: tuple[str, ...] = ()
    constants: tuple[str, ...] = ()
