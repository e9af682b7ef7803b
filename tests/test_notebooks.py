"""The notebooks of examples/ run on the SageMath kernel, and what they show is typeset."""

import json
import os
import re
import signal
import sys
from pathlib import Path

import pytest
from cysignals.pysignals import changesignal

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")

ROOT = Path(__file__).parent.parent
NOTEBOOKS = sorted((ROOT / "examples").glob("*.ipynb"))
# Truth values and numbers are all that may come as plain text.
PLAIN = re.compile(r"([(), \d]|True|False)*")


@pytest.fixture(autouse=True)
def kernel(tmp_path, monkeypatch):
    """Register the kernel of this very Python: an installed one may start another, or be missing."""
    folder = tmp_path / "kernels" / "sagemath"
    folder.mkdir(parents=True)
    command = [sys.executable, "-m", "sage.repl.ipython_kernel", "-f", "{connection_file}"]
    (folder / "kernel.json").write_text(json.dumps({"argv": command, "display_name": "SageMath", "language": "sage"}))
    for name in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


def outputs(notebook, folder):
    # The client's event loop leaves Python's default handler in the place of Sage's, which other tests need.
    with changesignal(signal.SIGINT, signal.default_int_handler):
        nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": str(folder)}}).execute()
    return [(cell.source, output) for cell in notebook.cells for output in cell.get("outputs", ())]


def test_there_are_notebooks():
    assert len(NOTEBOOKS) >= 5


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert notebook.metadata.kernelspec.name == "sagemath"
    assert path.stat().st_size < 50_000
    for source, output in outputs(notebook, tmp_path):
        assert output.output_type != "stream", f"{source}\n{output.text}"
        if set(output.data) == {"text/plain"}:
            assert PLAIN.fullmatch(output.data["text/plain"]), source
        if "image/png" in output.data:
            assert len(output.data["image/png"]) > 10_000, source


def test_a_report_is_html_in_either_display_mode(tmp_path):
    call = 'DifferentialSystem("u_t = u_xx").report("algebra")'
    sources = ["from sage_symmetry import DifferentialSystem", call, "%display latex", call]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source in sources])
    notebook.metadata.kernelspec = {"name": "sagemath", "display_name": "SageMath"}
    pages = [output.data["text/html"] for _, output in outputs(notebook, tmp_path) if "text/html" in output.data]
    assert len(pages) == 2 and all("Point symmetries</h4>" in page for page in pages)
