"""The command line: its arguments, the files it reads, and how it ends."""

import io
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from sage_symmetry.cli import main

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "sage_symmetry"]
FILE = "# shallow water, à la Saint-Venant\n\nu_t + u*u_x + h_x = 0  # momentum\n  \n-h_t = (h*u)_x\n"
EQUATIONS = ["u_t + u*u_x + h_x = 0", "-h_t = diff(h*u, x)"]


@pytest.fixture
def run(capsys):
    def run(*arguments):
        status = main(list(map(str, arguments)))
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def system_of(run):
    def system_of(*arguments):
        status, out, err = run(*arguments, "--format", "json", "--timeout", "0")
        assert (status, err) == (3, "")
        return json.loads(out)["system"]

    return system_of


@pytest.fixture
def complaint(run):
    def complaint(*arguments):
        status, out, err = run(*arguments)
        assert (status, out, err.count("\n")) == (2, "", 1)
        return err

    return complaint


def test_text_is_the_report(run):
    from sage_symmetry import DifferentialSystem

    sections = "algebra,commutators,determining"
    report = DifferentialSystem("u_t + u*u_x = u_xx").report(sections)
    assert run("u_t + u*u_x = u_xx", "--sections", sections, "--timeout", "inf") == (0, f"{report}\n", "")


def test_a_report_that_reaches_its_allowance_is_done(run, complaint):
    status, out, _ = run("u_t + u*u_x = u_xx", "--sections", "solutions", "--effort", "0.01", "--timeout", "inf")
    assert status == 0 and "exact_solutions()" in out
    assert "positive number" in complaint("u_t = u_xx", "--effort", "0")


def test_latex(run):
    status, out, _ = run("y'' = 0", "--format=latex", "--sections", "algebra")
    assert status == 0 and out.startswith(r"\documentclass") and "X_{8}" in out


def test_out_of_time(run):
    status, out, _ = run("u_t = u_xx", "--timeout", "0")
    assert status == 3 and "u_t = u_xx" in out and "Not finished" in out


def test_options_reach_the_system(system_of):
    found = system_of("u_t = e*u_xx", "--independent", "t,x", "--dependent=u", "--parameters", "e", "--nonzero", "-e")
    assert (found["independent"], found["parameters"], found["nonzero"]) == (["t", "x"], ["e"], ["-e"])


@pytest.mark.parametrize("equation", ["-u_t+u_xx", "-u_t + u_xx", "-f(u)+u_t", "-h*u_x=u_t", "-v_t=v_xx"])
def test_an_equation_may_start_with_a_minus(system_of, equation):
    assert system_of(equation)["equations"][0].startswith(equation[:4])


def test_options_may_stand_between_equations(system_of):
    assert system_of(EQUATIONS[0], "--dependent", "u,h", EQUATIONS[1])["equations"] == EQUATIONS


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_files_as_people_save_them(system_of, tmp_path, encoding, newline):
    path = tmp_path / "system.txt"
    path.write_bytes(FILE.replace("\n", newline).encode(encoding))
    assert system_of("-f", path)["equations"] == EQUATIONS


def test_standard_input(system_of, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(FILE.encode("utf-16"))))
    assert system_of("-f", "-")["equations"] == EQUATIONS


@pytest.mark.parametrize(
    "content, expected",
    [
        (b"# one\nu_t = v_x\n\nv_t = (u_x\n", "line 4"),
        (b"\n\nu_t = = u_x\n", "line 3"),
        (b"u_t = u_xx\n  + u^2\n", "line 2: this may continue line 1"),
        (b"u_t = u_xx\n  - u^2\n", "line 2: this may continue line 1"),
        (b"\nu_t = \xb5*u_xx\n", "line 2: column 7 is not UTF-8"),
        (b"# nothing\n", "holds no equation"),
        (b"\xff\xfe\x00", "no text file"),
    ],
)
def test_bad_files(complaint, tmp_path, content, expected):
    path = tmp_path / "system.txt"
    path.write_bytes(content)
    assert expected in complaint("-f", path)


@pytest.mark.parametrize(
    "arguments, expected",
    [
        ([], "give an equation"),
        ([""], "empty"),
        (["u_t = (u_xx"], "column"),
        (["u_t < u_xx"], "inequality"),
        (["x + 1"], "no derivative"),
        (["u_t = u_xx", "--timeout", "-1"], "number of seconds"),
        (["u_t = u_xx", "--timeout", "nan"], "number of seconds"),
        (["u_t = u_xx", "--format", "pdf"], "invalid choice"),
        (["u_t = u_xx", "--sections", "all"], "no section"),
        (["u_t = u_xx", "--colour"], "unrecognized"),
        (["u_t = u_xx", "-f", "-"], "not both"),
        (["-f", ROOT / "missing.txt"], "cannot read"),
        (["-f", ROOT], "cannot read"),
        ([ROOT / "setup.py"], "read it with -f"),
    ],
)
def test_bad_input(complaint, arguments, expected):
    assert expected in complaint(*arguments)


def without_sage(*arguments):
    command = [sys.executable, "-S", *COMMAND[1:], *arguments]
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)


def test_help_and_version_need_no_sage():
    helped, version = without_sage("--help"), without_sage("--version")
    assert helped.returncode == version.returncode == 0
    assert 'sage-symmetry "u_t + u*u_x = u_xx"' in helped.stdout and version.stdout.startswith("sage-symmetry ")


def test_missing_sage():
    done = without_sage("u_t = u_xx")
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and "no SageMath" in done.stderr


def start():
    command = [*COMMAND, "u_t + u*u_x = u_xx"]
    return subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def test_closed_pipe():
    with start() as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait(120)) == ("", 141)


def test_interrupt():
    with start() as process:
        assert "Commutators\n" in process.stdout
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=120)[1], process.returncode) == ("sage-symmetry: interrupted\n", 130)
