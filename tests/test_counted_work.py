"""Allowances count work, so what a search finds depends on no clock, hash seed, worker or earlier computation."""

import json
import math
import os
import subprocess
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import counted_searches
import pytest
import runtime_cases
from counted_searches import SEARCHES, outcome

from sage_symmetry import ComputationTimeout, DifferentialSystem
from sage_symmetry.formulas.input.reading import read_formula
from sage_symmetry.formulas.tree import Scope
from sage_symmetry.kernel.polynomials import multiply, pool_ring
from sage_symmetry.runtime import cpu_limit
from sage_symmetry.runtime.driver import FunctionCall, run, run_call
from sage_symmetry.runtime.limits import checkpoint, heavy, isolated
from sage_symmetry.runtime.work import Meter, charge, on_meter, remembered, uncounted, within
from sage_symmetry.solutions.membership import contains
from sage_symmetry.symmetry.solutions import candidates, reduced_systems


def measured(function, *arguments):
    meter = Meter(math.inf)
    return on_meter(meter, function, *arguments), meter.spent


def spend(*amounts):
    for amount in amounts:
        charge(amount)
    return "found"


def endless():
    while True:
        checkpoint()


def test_an_allowance_is_charged_to_the_one_around_it():
    assert measured(within, 10, spend, 4, 6) == ("found", 10)
    assert measured(within, 10, spend, 4, 600) == (None, 10)
    assert measured(within, 1000, endless) == (None, 1000)
    assert within(15, lambda: [within(10, spend, 600), spend(5)]) == [None, "found"]
    assert within(15, lambda: [within(100, spend, 20), pytest.fail("went on without an allowance")]) is None
    assert measured(within, 10, uncounted, spend, 600) == ("found", 0)


@pytest.mark.parametrize("allowances", [(5, 9, 10, 9, 5), (10, 9, 10), (9, 5, 9, 10)])
def test_a_known_answer_costs_what_it_did(allowances):
    calls = []
    known = remembered(lambda: calls.append(None) or spend(3, 3, 4))
    for allowance in allowances:
        assert measured(within, allowance, known) == measured(within, allowance, spend, 3, 3, 4)
    assert len(calls) < len(allowances)


def test_the_work_of_a_forked_process_counts():
    assert measured(isolated, spend, 7) == ("found", 7)
    assert measured(within, 1000, isolated, endless) == (None, 1000)
    assert measured(isolated, time.sleep, 0.2) == (None, 0)


def test_what_cannot_be_afforded_is_not_begun():
    assert within(1000, heavy, pytest.fail, "begun", weight=0.5, work=1001) is None
    p = (sum(pool_ring(16).gens()) + 1) ** 6
    assert within(10**6, multiply, p, p) is None


def test_a_numerical_fit_is_charged_by_its_formulas_alone():
    family = [read_formula("A*tanh(B*x + C)", Scope(("x",)))]
    members = [[read_formula(text, Scope(("x",)))] for text in ("tanh(x)", "2*tanh(x + 1/2)", "exp(x)")]
    found = [measured(contains, family, ["A", "B", "C"], member, ["x"]) for member in members]
    assert [answer for answer, _ in found] == [True, True, False] and len({work for _, work in found}) == 1


def test_a_timeout_is_no_failed_attempt():
    for call in (endless, lambda: isolated(runtime_cases.spin, is_attempt=True)):
        with pytest.raises(ComputationTimeout):
            run_call(within, 10**15, call, timeout=0.1)


def hang():
    return within(10**6, heavy, runtime_cases.spin, weight=1)


def test_the_guard_warns_from_any_process(monkeypatch):
    monkeypatch.setattr(cpu_limit, "SECONDS", 0.2)
    with pytest.warns(RuntimeWarning, match="cut short.*CPU time"):
        assert isolated(hang) is None
    with ProcessPoolExecutor(2, get_context("fork")) as pool, pytest.warns(RuntimeWarning) as caught:
        assert run([FunctionCall(hang), FunctionCall(hang)], executor=pool) == [None, None]
    assert sum("cut short" in str(warning.message) for warning in caught) == 2
    known = remembered(hang)
    for _ in range(2):
        with pytest.warns(RuntimeWarning, match="cut short"):
            known()


def test_the_guard_spares_a_process_that_waits_or_gets_on(monkeypatch):
    def busy():
        time.sleep(1)
        while time.process_time() < 1:
            checkpoint()
        return "found"

    monkeypatch.setattr(cpu_limit, "SECONDS", 0.5)
    assert isolated(busy, is_attempt=True) == "found"


@pytest.mark.parametrize(("module", "name"), [(reduced_systems, "ode_families"), (candidates, "_algebra")])
def test_an_answer_says_what_the_guard_has_cut(monkeypatch, module, name):
    def stuck(*_):
        cpu_limit.SECONDS = 0.1
        cpu_limit.restart()
        runtime_cases.spin()

    monkeypatch.setattr(module, name, stuck)
    with pytest.warns(RuntimeWarning, match="cut short"):
        found = DifferentialSystem("u_t = u_xx + u^2").exact_solutions(nonclassical=False)
    assert any("CPU time" in remark for remark in found.remarks())


def in_a_new_process(seed, speed, direction):
    command = [sys.executable, "-W", "error:an attempt", counted_searches.__file__, str(speed), str(direction)]
    environment = {**os.environ, "PYTHONHASHSEED": str(seed), "PYTHONPATH": os.pathsep.join(sys.path)}
    return json.loads(subprocess.run(command, env=environment, capture_output=True, check=True).stdout)


@pytest.fixture(scope="module")
def with_frozen_clock():
    return in_a_new_process(seed=1, speed=0, direction=1)


def test_the_searches_do_run_out(with_frozen_clock):
    texts = {name: text for name, (text, _) in with_frozen_clock.items()}
    for name, sign in (("exact", "gave up"), ("solver", "remaining"), ("printing", "not solved")):
        assert sign in texts[f"{name}, exhausted"] and sign not in texts[name]
    assert "Solution 1" in texts["exact, exhausted"]
    assert "sin" in texts["maxima"] and texts["maxima"].endswith("None]")


def test_another_seed_clock_and_order_change_nothing(with_frozen_clock):
    assert in_a_new_process(seed=2, speed=100, direction=-1) == with_frozen_clock


@pytest.mark.parametrize("name", SEARCHES)
def test_earlier_computations_and_timeouts_change_nothing(with_frozen_clock, name):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "an attempt")
        assert outcome(name) == run_call(outcome, name, timeout=3600) == with_frozen_clock[name]


def test_workers_change_nothing(with_frozen_clock):
    with ProcessPoolExecutor(3, get_context("fork")) as pool:
        assert str(counted_searches.with_little_work(executor=pool)) == with_frozen_clock["exact, exhausted"][0]
