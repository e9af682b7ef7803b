"""Reading which nonclassical case is meant."""

from __future__ import annotations

from typing import Any

from sage_symmetry.errors import InputError
from sage_symmetry.jets.model import Model
from sage_symmetry.symmetry.determining_ideal import read_names
from sage_symmetry.symmetry.nonclassical.equations import Setting
from sage_symmetry.symmetry.nonclassical.normalisation import read_case


def read_setting(model: Model, case: Any, names: Any, generic: bool = False) -> Setting:
    axis, zeros = read_case(model, case)
    free = [name for name in model.variables if name != axis and name not in zeros]
    if not free:
        raise InputError("this case leaves no coefficient free; is_nonclassical_symmetry tests a single field")
    return Setting(model, axis, read_names(model, free, names), generic)
