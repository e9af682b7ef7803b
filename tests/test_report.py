"""The report: its content, its time budget, and its four forms."""

import json
import math
import re
import shutil
import subprocess
import time
from html.parser import HTMLParser

import pytest
from sage.all import dumps, latex, loads

from sage_symmetry import ComputationTimeout, DifferentialSystem, SymmetryError
from sage_symmetry.errors import UnsupportedError
from sage_symmetry.latex.prose import latex_sentence
from sage_symmetry.report import SECTIONS
from sage_symmetry.report.blocks import Content
from sage_symmetry.report.report import Report
from sage_symmetry.report.text import wrapped
from sage_symmetry.runtime.driver import Case, run
from sage_symmetry.runtime.limits import OutOfTime, checkpoint
from sage_symmetry.symmetry.classification.table import Classifying
from sage_symmetry.symmetry.nonclassical import components

BURGERS = "u_t + u*u_x = u_xx"
QUICK = [name for name in SECTIONS if name != "solutions"]
MARKUP = r"<b>a</b> & \input{x} $y$ 100% #1 ~ \(z\) é"


def data_of(equations, sections, **options):
    return json.loads(DifferentialSystem(equations, **options).report(sections, timeout=None).json())


class Endless(Case):
    def step(self):
        while True:
            checkpoint(work=0)


@pytest.fixture(scope="module")
def burgers():
    return DifferentialSystem(BURGERS).report(QUICK, timeout=None)


@pytest.fixture(scope="module")
def long_report():
    """It has a long sum, a long quotient, and a table too wide for a page."""
    terms = " + ".join(f"{n}*x^{n}" for n in range(1, 150))
    system = DifferentialSystem([f"u_t = ({terms})*u_xx"], nonzero=[f"({terms})/({terms} + 1)"])
    first = system.report("determining", timeout=None)
    second = DifferentialSystem("u_t = u_xx + u_yy + u_zz").report("algebra, commutators", timeout=None)
    note = Content("solutions", MARKUP)
    note.admit(MARKUP)
    return Report([*first._contents, *second._contents[1:], note], None)


def test_burgers(burgers):
    text = burgers.text()
    assert "X5 = x*t*d/dx + t^2*d/dt + (x - t*u)*d/du" in text
    assert re.search(r"X4 +\| -X1 +-2\*X2 +X3 +0 +2\*X5", text)
    assert "phi_uu - 2*xi_xu + 2*xi*xi_u - 2*u*xi_u = 0" in text
    assert [section.status() for section in burgers.sections("nonclassical")] == ["incomplete"] * 2
    assert burgers.is_finished() and not burgers.is_complete()


def test_json_parses_back(burgers):
    data = json.loads(burgers.json())
    assert data["format_version"] == 1
    given = data["system"]
    system = DifferentialSystem(given["equations"], given["independent"], given["dependent"])
    assert system == DifferentialSystem(BURGERS)
    fields = [system.vector_field(field) for field in data["algebra"]["generators"]]
    assert len(fields) == data["algebra"]["dimension"] == 5 and all(map(system.is_symmetry, fields))
    for X, row in zip(fields, data["commutators"]["table"]):
        for Y, entry in zip(fields, row):
            assert X.bracket(Y) == sum(fields[int(name[1:]) - 1] * weight for name, weight in entry.items())
    for case in data["determining"]:
        ideal = system.nonclassical_determining_equations(case["case"])
        assert tuple(map(ideal.ring(), case["equations"])) == ideal.gens()
    assert [case["exists"] for case in data["nonclassical"]] == [True, True]
    for entry in data["reductions"]["reductions"]:
        reduction = system.reduce_by_ansatz(entry["ansatz"], entry["similarity_variables"])
        assert list(map(str, reduction.equations())) == entry["equations"]


def test_solutions_parse_back():
    system = DifferentialSystem("y' = y^2")
    found = data_of("y' = y^2", None)["solutions"]["solutions"]
    assert found and all(system.is_solution(solution["formulas"]) for solution in found)


def test_assumptions_and_special_cases():
    data = data_of("u_t = u_xx + exp(a*u)", "algebra, classification")
    assert data["algebra"]["assumptions"] == ["a"]
    cases = data["classification"]["cases"]
    assert [(case["conditions"], case["dimension"]) for case in cases] == [([], 3), (["a"], "infinite")]
    assert cases[1]["forms"][0]["values"] == {"a": "0"}


def test_divisors_have_their_cases():
    first = data_of("u_xt = f(u)", "determining")["determining"][0]
    assert first["nonzero"] == ["xi"] and len(first["special_cases"]) == 2


def test_without_time_every_section_says_so():
    report = DifferentialSystem("u_t = u_xx + u^n").report(timeout=0)
    assert not report.is_finished()
    assert all(section.status() == "out of time" and section.gaps() for section in report.sections()[1:])
    for form in (report.text(), report.html(), report.latex(), report.json(), latex(report)):
        assert form.count("out of time") >= len(SECTIONS)


def test_a_slow_section_does_not_starve_later_ones(monkeypatch):
    monkeypatch.setattr(DifferentialSystem, "classify", lambda self, **options: run([Endless()], **options))
    report = DifferentialSystem("u_t = u_xx + u^n").report("classification, determining", timeout=3)
    assert [section.status() for section in report.sections()[1:]] == ["out of time", "complete", "complete"]


def test_the_default_report_is_finished_and_no_clock_changes_it(monkeypatch):
    report = DifferentialSystem(BURGERS).report(timeout=None)
    assert report.is_finished()
    found = json.loads(report.json())["solutions"]
    formulas = [solution["formulas"]["u"] for solution in found["solutions"]]
    assert any("tanh" in formula for formula in formulas) and "(x + C2)/(t + C1)" in formulas
    assert found["status"] == "incomplete"
    assert any("covered c*d/dx + d/dt" in gap and "exact_solutions()" in gap for gap in found["gaps"])
    clock, start = time.monotonic, time.monotonic()
    monkeypatch.setattr(time, "monotonic", lambda: start + 1000 * (clock() - start))
    assert DifferentialSystem(BURGERS).report(timeout=10**7).text() == report.text()


def test_a_section_that_reaches_its_allowance_is_finished():
    system = DifferentialSystem("u_t = u_xx + u^n")
    report = system.report("classification, nonclassical, reductions, solutions", timeout=None, effort=0.001)
    assert report.is_finished() and {section.status() for section in report.sections()[1:]} == {"incomplete"}
    assert "use S.classify()" in report.sections("classification")[0].gaps()[0]
    assert system.report("classification", timeout=None, effort=math.inf).is_complete()


def test_sections_name_their_region():
    report = DifferentialSystem("u_t = u_xx + abs(u)*u").report("algebra, commutators, reductions", timeout=None)
    assert all("the region u > 0" in section.text() for section in report.sections()[1:])
    assert json.loads(report.json())["reductions"]["notes"] == ["on the region u > 0"]


def test_finished_cases_are_shown(monkeypatch):
    def stopped(self, **options):
        with monkeypatch.context() as patch:
            patch.setattr(Classifying, "conclude", out_of_time)
            return classify(self, **options)

    def out_of_time(*arguments):
        raise OutOfTime

    classify = DifferentialSystem.classify
    monkeypatch.setattr(DifferentialSystem, "classify", stopped)
    monkeypatch.setattr("sage_symmetry.report.analysis._MAX_ROUNDS", 1)
    system = DifferentialSystem("u_t = u_xx + exp(a*u)")
    with pytest.raises(ComputationTimeout):
        system.classify(timeout=600)
    report = system.report("classification", timeout=600)
    assert not report.is_finished() and "is not all" in report.text() and "Dimension 3" in report.text()
    monkeypatch.setattr("sage_symmetry.report.analysis._MAX_ROUNDS", 2)
    assert system.report("classification", timeout=600).is_complete()


def test_what_is_unsupported_is_stated(monkeypatch):
    def refuse(*arguments):
        raise UnsupportedError("no way")

    monkeypatch.setattr(DifferentialSystem, "reduce", refuse)
    report = DifferentialSystem("y'' = 6*y^2").report("reductions")
    assert report.is_finished() and not report.is_complete()
    assert "No reduction by d/dx: no way." in report.sections("reductions")[0].gaps()


@pytest.mark.parametrize(
    "options", [{"sections": "algebr"}, {"sections": []}, {"timeout": -1}, {"effort": 0}, {"verbose": "yes"}]
)
def test_bad_options(options):
    with pytest.raises(SymmetryError) as caught:
        DifferentialSystem(BURGERS).report(**options)
    assert isinstance(caught.value, ValueError)


def test_saving(burgers):
    again = loads(dumps(burgers))
    assert (again.text(), again.latex(), again.json()) == (burgers.text(), burgers.latex(), burgers.json())


@pytest.mark.parametrize("width", [50, 100])
def test_text_fits(long_report, width):
    text = long_report.text(width)
    assert max(map(len, text.splitlines())) <= width
    assert "more characters" in text and "[X1, " in text
    assert "more characters" not in long_report.json()


def test_wrapping_loses_nothing():
    line = "  u = " + " + ".join(f"(a{n} - x)^2/(b*t)*d/dx" for n in range(20)) + "9" * 120
    assert "".join(wrapped(line, 50)).replace(" ", "") == line.replace(" ", "")


def test_markup_stays_text_in_html(long_report):
    class Reader(HTMLParser):
        tags, texts = set(), []

        def handle_starttag(self, tag, attributes):
            self.tags.add(tag)

        def handle_data(self, data):
            self.texts.append(data)

    Reader().feed(long_report.html())
    assert Reader.tags == {"div", "h4", "p", "span"} and MARKUP in Reader.texts


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="pdflatex is not installed")
def test_latex_compiles_and_fits(burgers, long_report, tmp_path):
    names = DifferentialSystem("rho_t = k_max*rho_xx + Gamma1*flux(rho)").report("algebra, determining")
    inline = r"\documentclass{article}\usepackage{amsmath}\begin{document}$" + latex(names) + r"$\end{document}"
    for source in (burgers.latex(), long_report.latex(), names.latex(), inline):
        assert r"\input" not in source
        (tmp_path / "report.tex").write_text(source)
        command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "report.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", timeout=120)
        assert done.returncode == 0, done.stdout[-1000:]
        assert source is inline or "Overfull" not in done.stdout


def test_signs_of_coefficients():
    field = DifferentialSystem("u_t = u_xx").vector_field({"x": "-x + t", "u": "-x*u - t"})
    assert repr(field) == "(t - x)*d/dx - (x*u + t)*d/du"


@pytest.mark.parametrize(
    "text, expected",
    [
        ("None was found.", r"\text{None was found.}"),
        ("see S.reduce(X) or a_b()", r"\text{see S.reduce(X) or a}\_\text{b()}"),
        ("f(x, t)*u_x != 0, x^12 = 1.", r"f(x, t)\,u_{x} \neq  0\text{, }x^{12} = 1\text{.}"),
        ("left out (x + ...", r"\text{left out (x + ...}"),
    ],
)
def test_formulas_in_sentences(text, expected):
    assert latex_sentence(text) == expected


def test_printing_does_not_wait_for_the_solver(monkeypatch):
    component = DifferentialSystem(BURGERS).nonclassical_symmetries()[-1]
    monkeypatch.setattr(components, "_PRINTING", 0)
    assert "not solved within" in repr(component) and "not solved within" in latex(component)
    component.families()
    assert "u*d/dx + d/dt" in repr(component)


def test_the_member_that_a_reduction_leaves_out_is_reduced_too():
    text = str(DifferentialSystem("u_t = (u^2*u_x)_x + a*u").report(["reductions"], timeout=120))
    assert "where b != 0" in text
    assert "by x*d/dx + u*d/du\n" in text
