"""Saved objects and partial results open in this release and in every later one."""

import io
import json
import os
import pickle
import subprocess
import sys
from dataclasses import fields, is_dataclass

import pytest
import stored_examples
from sage.all import dumps, load, loads, save

from sage_symmetry import DifferentialSystem, SymmetryError
from sage_symmetry.formulas.display import Listing
from sage_symmetry.runtime import stored
from sage_symmetry.solutions.solution import Solution, record_of
from sage_symmetry.storage.kinds import KINDS, RECORDS, class_of, kind_of
from sage_symmetry.storage.rebuilt import FORMS
from sage_symmetry.symmetry.classification.layout import ClassificationTable

FILES = sorted(stored_examples.FOLDER.glob("*/*.sobj"))


@pytest.fixture(scope="module")
def examples():
    return stored_examples.objects() | stored_examples.partials()


@pytest.fixture
def later_release(monkeypatch):
    monkeypatch.setattr(stored, "from_snapshot", lambda saved: None)


def test_there_are_stored_examples():
    assert len(FILES) > 30


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_stored_example(path, later_release):
    expected, value = json.loads((path.parent / "expected.json").read_text())[path.stem], load(str(path))
    if "open" in expected:
        assert (value.finished(), value.open()) == (expected["finished"], expected["open"])
        assert "another release" in repr(value)
        value = loads(dumps(value)).resume()
    shown = str(value).splitlines()
    if path.parent.name == "0.1.0":
        # That version printed a classification as the list of its cases, and did not name the fields that a
        # nonclassical result covers. No stored line may be lost or changed.
        plain = Listing(value, remarks=value.remarks()) if isinstance(value, ClassificationTable) else value
        shown = [line for line in str(plain).splitlines() if not line.strip().startswith("among the fields")]
    assert shown == expected["text"].splitlines()


def test_files_name_no_private_class(examples):
    class Strict(pickle.Unpickler):
        def find_class(self, module, name):
            allowed = ("sage_symmetry.runtime.stored", "restore"), ("builtins", "tuple")
            assert module.startswith("sage.") or (module, name) in allowed
            return super().find_class(module, name)

    for value in examples.values():
        assert str(Strict(io.BytesIO(pickle.dumps(value))).load()) == str(value)


def test_no_attribute_is_forgotten(examples):
    for value in examples.values():
        for item in [value, *(value if isinstance(value, (list, tuple)) else ())]:
            if (kind := kind_of(item)) and kind not in FORMS:
                copy = stored.from_fields(type(item), stored.fields_of(item))
                assert [name for name in vars(item) if not hasattr(copy, name)] == []
                if isinstance(item, Solution):
                    assert vars(record_of(copy)) == vars(record_of(item))
    for kind, (_, names) in RECORDS.items():
        record = class_of(kind)
        own = [field.name for field in fields(record)] if is_dataclass(record) else list(record.__annotations__)
        assert own == names.split()
    assert all(map(class_of, KINDS))


def test_rebuilt_objects_still_compute(examples, later_release):
    def both(name, use):
        assert str(use(loads(dumps(examples[name])))) == str(use(examples[name]))

    both("components", lambda found: [(C.dimension(), C.reduce("u_xx"), C.is_open()) for C in found])
    both("determining_ideal", lambda ideal: ideal.special_cases())
    both("algebra", lambda algebra: algebra.commutator_table())
    both("reduction", lambda reduction: reduction.lift({"w": 1}))
    both("classification", lambda cases: [case.matches({"K(u)": "u^2"}) for case in cases])
    field = {"x": "-3/x", "t": 1, "u": "-3*u/x^2"}
    both("nonclassical_components", lambda found: [(C.contains(field), C.dimension()) for C in found])
    assert loads(dumps(examples["ring"])) is examples["ring"]


def test_a_stored_basis_is_kept(later_release):
    algebra = DifferentialSystem("y''' + y*y'' = 0").symmetries()
    algebra._solved.integrated().basis.reverse()
    assert loads(dumps(algebra)).generators() == algebra.generators()


def test_resume_in_another_process(examples, tmp_path):
    partials = [value for name, value in examples.items() if name.startswith("partial")]
    save(partials, str(tmp_path / "partials"))
    script = "import sys; from sage.all import load; print([p.resume() for p in load(sys.argv[1])])"
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", script, str(tmp_path / "partials.sobj")]
    printed = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300, check=True).stdout
    assert printed.strip() == str([partial._origin.redo() for partial in partials])


def test_the_same_release_keeps_the_work(examples):
    partial = loads(dumps(examples["partial_decomposition"]))
    assert partial._tree.steps and partial.finished()[0].equations()
    assert r"\textbf{Finished 1:}" in partial._latex_()


def test_a_newer_format_is_refused(examples, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(stored, "VERSION", stored.VERSION + 1)
        saved = dumps(examples["partial_symmetries"])
    with pytest.raises(SymmetryError, match="newer sage_symmetry"):
        loads(saved)
