"""Executors, batches, and answers that do not depend on how they were computed."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
import runtime_cases
from runtime_cases import Node, Thrifty

from sage_symmetry import ComputationTimeout, batch
from sage_symmetry.errors import InputError
from sage_symmetry.runtime.driver import FunctionCall, run


@pytest.fixture(scope="module")
def expected():
    return runtime_cases.answers()


def run_with_a_killed_worker(executor, trap, workers):
    """Kill the worker that hangs in the trap, which must be one of the test's own."""
    killed = []

    def kill():
        for _ in range(1200):
            if trap.exists() and (found := set(map(int, trap.read_text().split())) & set(workers())):
                killed.append(found.pop())
                os.kill(killed[0], signal.SIGKILL)
                return
            time.sleep(0.05)

    killer = threading.Thread(target=kill, daemon=True)
    killer.start()
    assert run([Node(trap=str(trap), driver=os.getpid())], executor=executor, timeout=100) == run([Node()])
    killer.join()
    assert killed


@pytest.mark.parametrize(
    ("kind", "workers"), [(ProcessPoolExecutor, 1), (ProcessPoolExecutor, 3), (ThreadPoolExecutor, 2)]
)
def test_pools(kind, workers, expected):
    with kind(workers) as pool:
        thrifty = run([Node()], Thrifty(), executor=pool)
        assert thrifty == run([Node()], Thrifty()) and min(thrifty) < 0
        assert os.getpid() not in run([FunctionCall(os.getpid)] * 100, executor=pool)
        assert runtime_cases.answers(executor=pool) == expected
        with pytest.raises(ZeroDivisionError):
            run([FunctionCall(int), FunctionCall(divmod, (1, 0))], executor=pool)


def test_workers_keep_the_timeout():
    with ProcessPoolExecutor(2) as pool:
        with pytest.raises(ComputationTimeout) as caught:
            run(
                [FunctionCall(int), FunctionCall(runtime_cases.cyclic), FunctionCall(runtime_cases.spin)],
                executor=pool,
                timeout=2,
            )
        assert caught.value.partial.finished() == [0] and len(caught.value.partial.open()) == 2
        assert run([Node()], executor=pool) == run([Node()])


def test_a_killed_worker_of_a_process_pool(tmp_path):
    with ProcessPoolExecutor(2) as pool:
        run_with_a_killed_worker(pool, tmp_path / "trap", lambda: pool._processes)


def test_dask(tmp_path, expected):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address="127.0.0.1:0",
        local_directory=str(tmp_path),
    )
    with cluster, distributed.Client(cluster) as client:
        executor = client.get_executor()
        assert os.getpid() not in run([FunctionCall(os.getpid)] * 2, executor=client)
        assert runtime_cases.answers(executor=executor) == expected
        workers = set(client.run(os.getpid).values())
        run_with_a_killed_worker(executor, tmp_path / "trap", lambda: workers)


def test_batch():
    slow, quick, broken = batch(
        "nonclassical_symmetries", ["u_t = u_xx + f(u)", "u_t + u*u_x = u_xx", "u_t = ("], timeout_each=0
    )
    assert isinstance(slow, ComputationTimeout) and isinstance(broken, InputError)
    assert len(quick.partial.resume()) > 1
    assert batch("parameters", []) == []
    for arguments in (("_sheets", []), ("nothing", []), ("symmetries", "u_t = u_xx"), ("symmetries", 3)):
        with pytest.raises(InputError):
            batch(*arguments)


@pytest.mark.parametrize(("seed", "before"), [("1", ""), ("2", "kept = c.disturb();")])
def test_hash_seeds_and_earlier_computations(seed, before, expected):
    script = f"import json, runtime_cases as c; {before} print(json.dumps(c.answers()))"
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "PYTHONHASHSEED": seed}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, timeout=300, check=True)
    assert json.loads(done.stdout) == expected
