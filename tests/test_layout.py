import inspect
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from source_rules import RULES

import sage_symmetry

ROOT = Path(__file__).parents[1]
DOCUMENTED = [
    line.split()[-1].removesuffix("()")
    for line in (ROOT / "docs" / "api.md").read_text().splitlines()
    if line.startswith(".. auto")
]


@pytest.mark.parametrize("rule", RULES)
def test_the_source_keeps_the_rule(rule):
    assert list(rule()) == []


def test_only_the_intended_names_are_exported():
    expected = ["ComputationTimeout", "DifferentialPolynomialRing", "DifferentialSystem", "Lagrangian", "SymmetryError"]
    assert sage_symmetry.__all__ == [*expected, "batch", "last_partial"]
    assert {f"sage_symmetry.{name}" for name in sage_symmetry.__all__} <= set(DOCUMENTED)


@pytest.mark.parametrize("path", DOCUMENTED)
def test_public_names_have_docstrings_with_examples(path):
    module, name = path.rsplit(".", 1)
    public = getattr(import_module(module), name)
    # A system inherits its methods from one class for each subject.
    owners = public.__mro__ if public is sage_symmetry.DifferentialSystem else [public]
    members = [m for owner in owners for key, m in vars(owner).items() if key[0] != "_" and inspect.isfunction(m)]
    examples = " ".join(item.__doc__ or "" for item in (public, *members))
    assert "sage:" in (public.__doc__ or "")
    for member in members:
        assert member.__doc__ and f".{member.__name__}(" in examples, member.__name__


def test_heavy_libraries_load_only_when_needed():
    script = (
        "import sys, sage.all; before = set(sys.modules); from sage_symmetry import DifferentialSystem;"
        "DifferentialSystem('u_t + u*u_x = u_xx').symmetries().generators();"
        "print([m for m in set(sys.modules) - before if m.split('.')[0] in ('sympy', 'matplotlib') or 'maxima' in m])"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True).stdout == "[]\n"
