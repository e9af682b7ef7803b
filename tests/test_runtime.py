"""Timeouts, interrupts, the memory limit and progress. How promptly they act is in benchmarks/timeouts.py."""

import io
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest
import runtime_cases
from cysignals.alarm import AlarmInterrupt, alarm, cancel_alarm
from runtime_cases import Node, Thrifty, linger
from sage.all import QQ

from sage_symmetry import ComputationTimeout, DifferentialPolynomialRing, DifferentialSystem, last_partial
from sage_symmetry.errors import InputError
from sage_symmetry.runtime import limits, memory, progress
from sage_symmetry.runtime.driver import run, run_call
from sage_symmetry.runtime.limits import GaveUp, OutOfTime, checkpoint, heavy, isolated, time_limit


@pytest.mark.parametrize("timeout", [-1, "5", float("nan"), True, [1], 1j])
def test_bad_timeouts(timeout):
    with pytest.raises(InputError, match="timeout"):
        DifferentialSystem("u_t = u_xx").symmetries(timeout=timeout)


def test_other_options():
    assert [run_call(int, timeout=timeout) for timeout in (QQ(7) / 2, float("inf"), 10**400, 1e300)] == [0] * 4
    for options in ({"executor": 4}, {"verbose": "yes"}):
        with pytest.raises(InputError):
            run_call(int, **options)


@pytest.mark.parametrize("function", [runtime_cases.spin, runtime_cases.expand, runtime_cases.cyclic])
def test_code_without_checkpoints_is_stopped(function):
    from sage.libs.singular.option import opt

    before = int(opt), opt["deg_bound"]
    with pytest.raises(ComputationTimeout) as caught:
        run_call(function, timeout=0.1)
    assert caught.value.partial is last_partial() and len(last_partial().open()) == 1
    assert (int(opt), opt["deg_bound"]) == before and signal.getitimer(signal.ITIMER_REAL) == (0, 0)
    assert len(runtime_cases.cyclic(4)) == 7


def test_a_timeout_in_the_conclusion_keeps_the_cases():
    class Slow(Thrifty):
        def conclude(self, values):
            runtime_cases.spin()

    with pytest.raises(ComputationTimeout) as caught:
        run([Node()], Slow(), timeout=0.5)
    assert caught.value.partial.finished() == run([Node()], Thrifty()) and not caught.value.partial.open()


def test_soft_limits_nest():
    def attempt():
        try:
            with time_limit(0.01):
                linger(60)
        except OutOfTime:
            checkpoint()
        with pytest.raises(ComputationTimeout):
            run_call(runtime_cases.spin, timeout=0.01)
        return "went on"

    assert run_call(attempt, timeout=60) == "went on"
    with pytest.raises(ComputationTimeout, match="0.01 s"):
        run_call(lambda: run_call(runtime_cases.spin, timeout=60), timeout=0.01)


def test_the_alarm_and_handlers_of_the_user_survive():
    def handler(*_):
        raise AssertionError

    from cysignals.pysignals import changesignal

    with changesignal(signal.SIGALRM, handler), changesignal(signal.SIGINT, signal.default_int_handler):
        signal.alarm(1000)
        try:
            with pytest.raises(ComputationTimeout):
                run_call(runtime_cases.spin, timeout=0.01)
        finally:
            left = signal.alarm(0)
        assert 900 < left <= 1000 and signal.getsignal(signal.SIGALRM) is handler
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    with pytest.raises(AlarmInterrupt):
        alarm(0.1)
        run_call(runtime_cases.spin, timeout=60)
    cancel_alarm()


def test_ctrl_c_keeps_the_partial_result(monkeypatch):
    monkeypatch.setattr(limits, "_supervise", lambda _: os.kill(os.getpid(), signal.SIGINT))
    with pytest.raises(KeyboardInterrupt) as caught:
        run_call(isolated, runtime_cases.spin)
    assert caught.value.partial is last_partial()


def interrupt_at(line, call):
    """Raise KeyboardInterrupt at that line of the package's code, as a signal may; return it, or None if too late."""
    lines = count()

    def trace(frame, event, _):
        if "sage_symmetry" not in frame.f_code.co_filename or frame.f_code.co_flags & 0x20:
            return None
        if event == "line" and next(lines) == line:
            raise KeyboardInterrupt
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        call()
    except KeyboardInterrupt as interrupt:
        return interrupt
    finally:
        sys.settrace(before)
    return None


def test_the_driver_may_be_interrupted_anywhere():
    expected = run([Node()], Thrifty())
    for line in range(60, 400):
        assert interrupt_at(line, lambda: run([Node()], Thrifty())).partial.resume() == expected


def test_a_ring_holds_no_half_made_function():
    for line in count(0, 67):
        ring = DifferentialPolynomialRing(QQ, f"y{line}", derivations="x")
        whole = ring("exp(x)")
        if not interrupt_at(line, lambda ring=ring: ring("sqrt(x + 1) + exp(x/2) + sin(x)")):
            break
        assert ring("sqrt(x + 1)") ** 2 == ring("x + 1") and ring("exp(x/2)") ** 2 == whole
        assert ring("sin(x)") ** 2 + ring("cos(x)") ** 2 == 1


def test_a_system_holds_no_half_result():
    def analyse(system):
        algebra = system.symmetries()
        return str(algebra), str(algebra.commutator_table()), system.is_symmetry({"x": "sqrt(t)"})

    text = "u_t = u_xx + a*u*log(u)"
    expected, line = analyse(DifferentialSystem(text)), 50
    while interrupt_at(line := int(1.2 * line), lambda s=(system := DifferentialSystem(text)): analyse(s)):  # noqa: B008
        assert analyse(system) == expected


def test_large_library_calls_move_to_another_process():
    assert heavy(os.getpid, weight=2) == os.getpid() != run_call(lambda: heavy(os.getpid, weight=2), timeout=60)
    with pytest.raises(GaveUp):
        isolated(os._exit, 1)
    with pytest.raises(ComputationTimeout, match="out of memory"):
        run_call(lambda: heavy(os._exit, 1, weight=1e9))


def test_threads():
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(run, [Node()], Thrifty(), timeout=None).result() == run([Node()], Thrifty())
        system = DifferentialSystem("u_t + u*u_x = u_xx")
        assert pool.submit(lambda: len(system.symmetries().generators())).result() == 5
        with pytest.raises(ComputationTimeout):
            pool.submit(run_call, runtime_cases.expand, timeout=0.1).result()
        with pytest.raises(ZeroDivisionError):
            pool.submit(run_call, divmod, 1, 0, timeout=None).result()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("call", [runtime_cases.hoard, lambda: isolated(runtime_cases.hoard)])
def test_memory_limit(monkeypatch, call):
    monkeypatch.setenv(memory.VARIABLE, f"{(memory.usage()[0] >> 20) + 50}M")
    with pytest.raises(ComputationTimeout, match="out of memory") as caught:
        run_call(call)
    monkeypatch.setenv(memory.VARIABLE, "none")
    assert caught.value.partial.resume() is None


def test_memory_settings(monkeypatch, tmp_path):
    with pytest.raises(ComputationTimeout, match="out of memory"):
        run_call(bytearray, 1 << 60)
    monkeypatch.setenv(memory.VARIABLE, "plenty")
    with pytest.raises(InputError, match=memory.VARIABLE):
        memory.Gauge()
    (tmp_path / "a" / "b").mkdir(parents=True)
    for name, text in {"cgroup": "0::/a/b\n", "a/b/memory.max": "max\n", "a/memory.max": "1000\n"}.items():
        (tmp_path / name).write_text(text)
    assert memory.cgroup_limits(tmp_path / "cgroup", tmp_path) == [1000]


@pytest.mark.parametrize("is_terminal", [False, True])
@pytest.mark.parametrize("verbose", [None, True, False])
def test_progress(monkeypatch, is_terminal, verbose):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "PATIENCE", 0)
    monkeypatch.setenv("TERM", "xterm")
    run_call(lambda: run_call(linger, 0.2, verbose=True), verbose=verbose)
    is_shown = verbose or is_terminal and verbose is None
    assert "largest polynomial 77 terms" in stream.getvalue() if is_shown else not stream.getvalue()
    assert ("\r" in stream.getvalue()) == bool(is_shown and is_terminal)


def test_progress_in_a_notebook(monkeypatch):
    ipython = pytest.importorskip("IPython")
    shown = []

    class Stub:
        kernel = None

        def update(self, data, **_):
            shown.append(data["text/plain"])
            return self

    monkeypatch.setattr(ipython, "get_ipython", Stub)
    monkeypatch.setattr("IPython.display.display", Stub().update)
    monkeypatch.setattr(progress, "PATIENCE", 0)
    run_call(linger, 0.2)
    assert "0 cases done, 1 open" in shown[0] and shown[-1] == ""
