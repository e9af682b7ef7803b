"""The package leaves the user's Sage as it was, and works with what the user has set up."""

import os
import pickle
import random
import resource
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import mpmath
import numpy
import pytest
import runtime_cases
from sage.all import QQ, SR, PolynomialRing, assumptions, current_randstate, diff, forget, function, latex, pari, psi
from sage.libs.singular.option import opt

from sage_symmetry import ComputationTimeout, DifferentialSystem
from sage_symmetry.errors import InputError
from sage_symmetry.formulas.undefined_functions import symbol_table
from sage_symmetry.kernel import division
from sage_symmetry.runtime import memory
from sage_symmetry.runtime.cpu_limit import CutShort
from sage_symmetry.runtime.driver import run_call
from sage_symmetry.runtime.limits import GaveUp, isolated
from sage_symmetry.runtime.stored import for_transport

x, t, u = SR.var("x t u")


@pytest.fixture(autouse=True)
def own_definitions():
    """Keep the definitions of these tests from the others."""
    before = {system: dict(table) for system, table in symbol_table.items()}
    yield
    forget()
    for system, table in before.items():
        symbol_table[system].clear()
        symbol_table[system].update(table)


def source_term(name):
    return DifferentialSystem(f"u_t = u_xx + {name}(u)").vector_field({"u": f"{name}(x) + {name}'(t)"})["u"]


@pytest.mark.parametrize("options", [{}, {"nargs": 1}, {"latex_name": r"\Phi"}, {"evalf_func": lambda *_, **__: 1}])
def test_results_hold_the_function_of_the_user(options):
    source_term("f")
    f = function("f", **options)
    assert (source_term("f") - f(x) - f(t).diff(t)).is_trivial_zero()
    assert (SR("f(x)") - f(x)).is_trivial_zero() and symbol_table["functions"]["f"] is f


def test_the_function_in_the_input_comes_before_a_later_one():
    given = function("f", nargs=1, latex_name="F")
    later = function("f", nargs=1, latex_name="G")
    w = function("w")(x, t)
    (equation,) = DifferentialSystem(diff(w, t) == diff(w, x, 2) + given(w)).equations()
    assert equation.to_symbolic().has(given(w)) and symbol_table["functions"]["f"] is later


@pytest.mark.parametrize(
    "options", [{"nargs": 2}, {"eval_func": lambda _, z: z**2}, {"derivative_func": lambda *_, **__: 0}]
)
def test_a_function_that_only_shares_its_name_is_not_used(options):
    f = function("f", **options)
    family = DifferentialSystem("u_xt = exp(u)").symmetries().families()[0].generator()
    assert (str(family["x"]), str(family["u"])) == ("f(x)", "-diff(f(x), x)")
    assert symbol_table["functions"]["f"] is f


def test_a_function_of_sage_keeps_its_name():
    DifferentialSystem("psi_t = psi_xx").equations()[0].to_symbolic()
    assert (SR("psi(x)") - psi(x)).is_trivial_zero()


def test_functions_come_back_from_other_processes():
    function("f")
    f = function("f", nargs=1, latex_name="F", evalf_func=lambda *_, **__: 1)
    value = f(x) + f(t).diff(t)
    assert (pickle.loads(for_transport(value == 1)).lhs() - value).is_trivial_zero()
    with ProcessPoolExecutor(1) as pool:
        assert (pickle.loads(pool.submit(bytes, for_transport(value)).result()) - value).is_trivial_zero()
    with ThreadPoolExecutor(1) as pool:
        assert (pool.submit(run_call, source_term, "f", timeout=None).result() - value).is_trivial_zero()
    assert symbol_table["functions"]["f"] is f


def test_the_state_of_sage_is_kept():
    a, k = SR.var("positive", domain="positive", latex_name="A"), SR.var("whole", domain="integer")

    def state():
        return (
            [(latex(s), s.is_positive(), s.is_real(), s.is_integer(), str(s.conjugate())) for s in (a, k, x)],
            list(map(str, assumptions())),
            [symbol_table["functions"].get(name) for name in ("f", "g", "w", "F", "u")],
            (random.getstate(), numpy.random.get_state()[1].tolist(), current_randstate().python_random().getstate()),
            (mpmath.mp.prec, pari.get_real_precision(), int(opt), sys.getrecursionlimit()),
            [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGALRM, signal.SIGPROF, signal.SIGCHLD)],
        )

    def work():
        system = DifferentialSystem("u_t + positive*u*u_x = whole*u_xx + f(t)", parameters="positive, whole")
        assert a in system.parameters() and system.symmetries(timeout=1000).generators()
        assert DifferentialSystem("u_t + u*u_x = u_xx").invariant_solutions({"x": "c", "t": 1})

    before = state()
    work()
    assert state() == before


IN_A_THREAD = [
    "D('y_xx + 2*y = 0').symmetries().lie_algebra()",
    "D('y_xx + 2*y = 0').symmetries().adjoint_table()",
    "D('y_xx + 2*y = 0').symmetries().commutator_table()",
    "D('y_xx + 2*y = 0').symmetries().lie_algebra().structure_coefficients()",
    "D('y_xx = y_x + y').symmetries().lie_algebra().structure_coefficients()",
    "D('y_xx + (10^30 + 7)*y = 0').symmetries().lie_algebra().gens()",
    "D('y_xxx = 2*y').symmetries().lie_algebra().gens()",
    "D('y_xxx = 2*y').symmetries().adjoint_table()",
    "D('y_xxx + 2*y_x = 0').symmetries().optimal_system()",
    "D('u_t + sqrt(2.5e30 + 7)*u*u_x = u_xx').symmetries()",
    "D('u_t = log(10^30 + 1)*u_xx').equations()",
    "Ring(QQ, 'y', derivations='x')('(10^30 + 3)^(1/3)*(y_x^2 - y^2)').factor()",
    "bool(D('u_t = u_xx').vector_field({'x': 'arctan(x) - arcsin(t)*gamma(x)'}))",
    "D('u_t = u_xx').vector_field({'x': root})",
    "D(['u_x = v^2*u_t', 'v_x = u*v_t^2', 'u_tt = v']).parameters()",
    "D('u_t = u_xx - u^3').nonclassical_determining_equations()",
    "D('u_t = u_xx').invariant_solutions({'x': 'x', 't': '2*t'})",
    "D('u_t = (u^n*u_x)_x').classify()",
    "D('u_t + u*u_x = u_xx').report('algebra, commutators, reductions').text()",
    "D('y_xx = y_x^2').exact_solutions()",
    "loads(dumps(D('y_xx = 2*y').symmetries()))",
]
_THREADS = """
import sys
from concurrent.futures import ThreadPoolExecutor
from sage.all import QQ, QQbar, dumps, loads
from sage_symmetry import DifferentialPolynomialRing as Ring, DifferentialSystem as D

root = QQbar(2).sqrt() + QQbar(3).sqrt()
calls = sys.argv[1:]
with ThreadPoolExecutor(2) as pool:
    found = list(pool.map(lambda call: str(eval(call)), calls))
    kept = list(map(eval, calls))
    # Now Sage's caches hold equal fields, with which the new ones are compared.
    again = list(pool.map(lambda call: str(eval(call)), calls))
for call, first, value, second in zip(calls, found, kept, again):
    assert first == str(value) == second, call
"""
_DASK = """
import sys, distributed
from sage_symmetry import DifferentialSystem as D

def job():
    algebra = D("y'' + 2*y = 0").symmetries()
    return algebra.lie_algebra(), str(algebra.adjoint_table()), D("u_t + sqrt(2.5e30 + 7)*u*u_x = u_xx").symmetries()

cluster = distributed.LocalCluster(
    n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, local_directory=sys.argv[1],
    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"}, worker_dashboard_address="127.0.0.1:0",
)
with cluster, distributed.Client(cluster) as client:
    algebra, table, burgers = client.submit(job).result()
assert (algebra.dimension(), table, burgers.dimension()) == (8, job()[1], 5)
"""


def python(script, *arguments):
    """A crash must not take the other tests with it."""
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "CYSIGNALS_CRASH_QUIET": "1"}
    return subprocess.run([sys.executable, "-c", script, *arguments], env=environment, capture_output=True, text=True)


def test_threads_get_the_answers_of_the_main_one():
    done = python(_THREADS, *IN_A_THREAD)
    assert done.returncode == 0, done.stderr[-3000:]


def test_a_task_of_dask(tmp_path):
    pytest.importorskip("distributed")
    done = python(_DASK, str(tmp_path))
    assert done.returncode == 0, done.stderr[-3000:]


def test_a_first_import_in_a_thread_is_refused_with_advice():
    done = python("import threading; threading.Thread(target=__import__, args=['sage_symmetry']).start()")
    assert "ImportError: Sage can start only in the main thread" in done.stderr


def reap(*_):
    while True:
        try:
            if not os.waitpid(-1, os.WNOHANG)[0]:
                return
        except ChildProcessError:
            return


@pytest.mark.parametrize("handler", [signal.SIG_IGN, reap])
def test_the_user_may_ignore_or_collect_children(handler):
    before = signal.signal(signal.SIGCHLD, handler)
    try:
        assert isolated(divmod, 7, 2) == (3, 1)
        with pytest.raises(GaveUp):
            isolated(os._exit, 1)
        with pytest.raises(CutShort), pytest.warns(RuntimeWarning, match="cut short"):
            isolated(os._exit, 1, is_attempt=True)
        with pytest.raises(ComputationTimeout):
            run_call(isolated, runtime_cases.spin, timeout=0.1)
    finally:
        signal.signal(signal.SIGCHLD, before)


def test_on_macos_an_earlier_peak_stops_nothing(monkeypatch):
    class Usage:
        ru_maxrss = 300 << 20

    def no_such_file(*_):
        raise FileNotFoundError

    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(memory, "open", no_such_file, raising=False)
    monkeypatch.setattr(resource, "getrusage", lambda _: Usage)
    monkeypatch.setenv(memory.VARIABLE, "1G")
    first = memory.Gauge()
    assert first.complaint() is None
    Usage.ru_maxrss = 2 << 30
    assert "2048 MB in use" in first.complaint()
    second = memory.Gauge()
    assert second.complaint() is None
    Usage.ru_maxrss += 1 << 20
    assert "2049 MB in use" in second.complaint()


def test_long_polynomials_are_divided_in_pieces(monkeypatch):
    a, b, c, d = PolynomialRing(QQ, "a, b, c, d").gens()
    p, pieces = (a + 2 * b - c + d / 3 + 1) ** 14, []
    monkeypatch.setattr(division, "checkpoint", lambda *_, **__: pieces.append(None))
    for monomial in (a, a**2 * c, d**15, 3 * b):
        assert division.quotient(p * b, monomial) == p * b // monomial
    assert len(pieces) >= 4 * p.number_of_terms() // 500


def test_a_prolongation_of_high_order_may_be_interrupted(monkeypatch):
    """The interrupt arrives between the pieces of a division by a monomial."""

    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(division, "checkpoint", interrupt)
    with pytest.raises(KeyboardInterrupt) as caught:
        DifferentialSystem("u_t + u*u_x = diff(u, x, 20)").symmetries()
    monkeypatch.undo()
    assert caught.value.partial.resume().dimension() == 4


def test_an_exponent_beyond_a_machine_word_is_refused():
    def squaring(p):
        while True:
            p *= p

    with pytest.raises(InputError, match="too large"):
        run_call(squaring, PolynomialRing(QQ, "a, b").gen())
