"""Each notation reads back as the tree that it was printed from, and damaged input is read or refused cleanly."""

import os
import random

import pytest
from notations import NOTATIONS, random_jet, random_tree, value

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.input.reading import read_system
from sage_symmetry.formulas.printing import to_latex, to_text
from sage_symmetry.formulas.tree import Jet, Sum

SCALE = int(os.environ.get("PROPERTY_SCALE", "1"))
PIECES = [*"()[]{}|_^'*/+-=,;.:$&\\ \n\t012dDxuEi∂∇Δ²", "\\\\", "\\left", "\\frac", "\\bar", ":=", "@@", "\\quad", "^*"]


def random_sides(rng):
    return Sum((Jet("u", ("t",)), Sum((Jet("psi", ("x",)), random_jet(rng))))), random_tree(rng, rng.randrange(4))


def mutated(rng, text):
    for _ in range(rng.randrange(1, 4)):
        place, other = rng.randrange(len(text) + 1), rng.randrange(len(text) + 1)
        inserted = rng.choice(("", rng.choice(PIECES), text[other : other + rng.randrange(8)]))
        text = text[:place] + inserted + text[place + rng.randrange(3) :]
    return text


def check_reading(text, sides):
    system = read_system(text, "x t", "u psi")
    assert [value(side) for pair in system.sides for side in pair] == [value(side) for side in sides], text


@pytest.mark.parametrize("notation", NOTATIONS)
def test_notation_reads_back(notation):
    rng = random.Random(notation.__name__)
    for _ in range(200 * SCALE):
        sides = random_sides(rng)
        check_reading(notation(rng).equation(*sides), sides)


def test_own_text_reads_back():
    rng = random.Random(1)
    for _ in range(200 * SCALE):
        sides = random_sides(rng)
        check_reading(" = ".join(map(to_text, sides)), sides)


def test_own_latex_reads_back_or_is_refused():
    rng = random.Random(2)
    count, refused = 200 * SCALE, 0
    for _ in range(count):
        sides = random_sides(rng)
        try:
            check_reading(" = ".join(map(to_latex, sides)), sides)
        except InputError:
            refused += 1
    assert refused < count / 10


@pytest.mark.parametrize("notation", NOTATIONS)
def test_damaged_input_is_read_or_refused(notation):
    rng = random.Random(notation.__name__)
    for _ in range(300 * SCALE):
        text = mutated(rng, notation(rng).equation(*random_sides(rng)))
        try:
            system = read_system(text)
        except InputError:
            continue
        if not set(system.independent) <= {"x", "t"}:
            continue
        lines = [" = ".join(map(to_text, pair)) for pair in system.sides]
        names = [*system.parameters, *(f"{name}()" for name in system.functions)]
        again = read_system(lines, system.independent, system.dependent, parameters=names)
        assert list(map(value, again.equations)) == list(map(value, system.equations)), text
