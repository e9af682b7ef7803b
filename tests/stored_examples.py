"""
Stored examples, which every later release must open.

``python tests/stored_examples.py`` writes those of the present version into ``tests/data/stored/VERSION/``. Run it
before a release, and never touch the folders of released versions.
"""

import json
import tomllib
from pathlib import Path

from sage.all import QQ, save

from sage_symmetry import ComputationTimeout, DifferentialPolynomialRing, DifferentialSystem, Lagrangian, batch
from sage_symmetry.runtime.stored import Origin

FOLDER = Path(__file__).parent / "data" / "stored"


def stopped(receiver, method, *arguments, leaves=0, **keywords):
    """Return the partial result of a call at the step that finishes so many cases, whatever the machine's speed."""
    try:
        Origin(receiver, method, arguments, keywords).redo(timeout=0)
    except ComputationTimeout as error:
        if leaves:
            error.partial._tree.advance(lambda tree: len(tree.finished) >= leaves)
        return error.partial
    raise AssertionError(f"{method} ignored its timeout")


def objects():
    ring = DifferentialPolynomialRing(QQ, "u, f(x)", derivations="x, t", parameters="a", ranking=[[1, 2, 0, 0]])
    ideal = ring.ideal(["u_x^2 - 4*a*u", "u_t - exp(x)*f"], nonzero=["a"])
    ode = DifferentialPolynomialRing(QQ, "y", derivations="x").ideal(["y_x^2 - 4*y"])
    burgers, cubic = DifferentialSystem("u_t + u*u_x = u_xx"), DifferentialSystem("u_t = u_xx - u^3")
    field = burgers.vector_field({"x": "t", "u": 1})
    heat = DifferentialSystem("u_t = u_xx").symmetries()
    heat.generators()
    nonclassical = cubic.nonclassical_symmetries()
    cases = DifferentialSystem("u_t = (K(u)*u_x)_x", nonzero=["K(u)"]).classify()
    return {
        "system": DifferentialSystem("u_t = (K(u)*u_x)_x + a*sqrt(u)", nonzero=["K(u)"]),
        "ring": ring,
        "polynomial": ring("u_t - a*sin(x)*u*f/t"),
        "ideal": ideal,
        "determining_ideal": DifferentialSystem("u_xt = f(u)").nonclassical_determining_equations(),
        "components": ideal.decompose(),
        "involutive_form": ode.involutive_form(),
        "chain": ode.characteristic_set(),
        "consequences": ode.direct_search(),
        "initial_data": ode.decompose()[0].initial_data(),
        "series": ode.decompose()[0].series(2),
        "solutions": ode.solve(),
        "vector_field": field,
        "prolongation": field.prolongation(1),
        "flow": field.flow(),
        "algebra": heat,
        "algebra_on_a_region": DifferentialSystem("u_t = u_xx + a*abs(u)^3").symmetries(),
        "families": heat.families(),
        "optimal_system": DifferentialSystem("y''' + y*y'' = 0").symmetries().optimal_system(),
        "reduction": burgers.reduce(field),
        "invariant_solutions": burgers.invariant_solutions(field),
        "nonclassical_components": nonclassical,
        "nonclassical_families": nonclassical[1].families(),
        "classification": cases,
        "forms": cases[1].forms(),
        **complex_objects(),
        **beyond_point_symmetries(),
    }


def complex_objects():
    nls = DifferentialSystem("I*psi_t + psi_xx + abs(psi)^2*psi = 0")
    rotation = nls.vector_field({"t": 1, "psi": "I*psi"})
    return {
        "complex_system": nls,
        "complex_field": rotation,
        "complex_algebra": nls.symmetries(),
        "complex_reduction": nls.reduce(rotation),
        "complex_solutions": nls.invariant_solutions({"x": 1}),
    }


def beyond_point_symmetries():
    kdv, burgers = DifferentialSystem("u_t + u*u_x + u_xxx = 0"), DifferentialSystem("u_t + u*u_x = u_xx")
    laws, particle = kdv.conservation_laws(), Lagrangian("y_x^2/2")
    powers = DifferentialSystem("u_t + u^p*u_x + u_xxx = 0")
    return {
        "conservation_laws": laws,
        "conservation_law": laws.laws()[1],
        "families_of_laws": DifferentialSystem("u_t = u_xx").conservation_laws().families(),
        "classification_of_laws": powers.classify(of="conservation_laws", order=0),
        "first_integrals": DifferentialSystem("y'' + y^3 = 0").first_integrals(),
        "lagrangian": particle,
        "variational_symmetries": particle.symmetries(),
        "contact_symmetries": DifferentialSystem("y''' = 0").contact_symmetries(),
        "higher_symmetries": kdv.higher_symmetries(order=5),
        "potential_symmetries": burgers.potential_symmetries(),
        "equivalence_algebra": DifferentialSystem("u_t = (K(u)*u_x)_x").equivalence_algebra(),
        "linearization": DifferentialSystem("u_t = u_xx + u_x^2").linearization(),
    }


def partials():
    ode = DifferentialPolynomialRing(QQ, "y", derivations="x", parameters="a").ideal(["y*(y_x^2 - 4*a*y)"])
    try:
        batch("is_symmetry", ["u_t = u_xx", "u_t = x*u_xx"], {"x": 1}, timeout=0)
    except ComputationTimeout as error:
        many = error.partial
    return {
        "partial_decomposition": stopped(ode, "decompose", nonzero=["a - 1"], leaves=1),
        "partial_symmetries": stopped(DifferentialSystem("u_t + u*u_x = u_xx"), "symmetries"),
        "partial_families": stopped(DifferentialSystem("u_t = u_xx").symmetries(), "families"),
        "partial_classification": stopped(DifferentialSystem("u_t = (u^n*u_x)_x"), "classify", leaves=1),
        "partial_nonclassical": stopped(
            DifferentialSystem("u_t = u_xx - u^3"), "nonclassical_symmetries", "t", leaves=1
        ),
        "partial_batch": many,
    }


def write(folder):
    folder.mkdir(parents=True, exist_ok=True)
    expected = {}
    for name, value in (objects() | partials()).items():
        save(value, str(folder / name))
        is_partial = name.startswith("partial")
        expected[name] = {"text": str(value.resume() if is_partial else value)}
        if is_partial:
            expected[name] |= {"finished": list(map(str, value.finished())), "open": value.open()}
    (folder / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")


if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())
    write(FOLDER / project["project"]["version"])
