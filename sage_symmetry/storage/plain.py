"""
Private values as plain data: numbers, strings, tuples, dictionaries, and lists that begin with a tag.

Public objects inside them stay as they are, since each is stored in its own envelope.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import Any

from sage_symmetry.jets.complex.translation import RealParts
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.storage.kinds import RECORDS, class_of, kind_of


def encode(value: Any) -> Any:
    cls = type(value)
    if cls is tuple:
        return tuple(map(encode, value))
    if cls is dict:
        return {key: encode(entry) for key, entry in value.items()}
    if cls is list:
        return ["list", *map(encode, value)]
    if cls is frozenset:
        return ["set", *sorted(value)]
    if cls is Fraction:
        return ["fraction", int(value.numerator), int(value.denominator)]
    if cls is RealParts:
        return ["real parts", value.unknowns]
    if cls is Model:
        groups = value.equations, map(Rational, value.nonzero), value.space.taken_positive
        trees = [tuple(encode(to_tree(value.space, entry)) for entry in group) for group in groups]
        written = {"origins": value.origins, "given": value.given, "given_nonzero": value.given_nonzero}
        return ["model", value.independent, encode(value.dependent), *trees, encode(written)]
    if (kind := kind_of(value)) in RECORDS:
        return [kind, *(encode(getattr(value, name)) for name in RECORDS[kind][1].split())]
    return value


def decode(data: Any) -> Any:
    cls = type(data)
    if cls is tuple:
        return tuple(map(decode, data))
    if cls is dict:
        return {key: decode(entry) for key, entry in data.items()}
    if cls is not list:
        return data
    tag, *parts = map(decode, data)
    if tag == "list":
        return parts
    if tag == "set":
        return frozenset(parts)
    if tag == "fraction":
        return Fraction(*parts)
    if tag == "real parts":
        return RealParts(*parts)
    if tag == "model":
        model = Model.from_trees(*parts[:4])
        model.space.taken_positive[:] = [evaluate(model.space, tree) for tree in parts[4]]
        return replace(model, **parts[5]) if len(parts) > 5 else model
    return class_of(tag)(**dict(zip(RECORDS[tag][1].split(), parts)))
