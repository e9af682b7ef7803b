"""What the parts of the benchmark share: the problems, the three programs, and Markdown."""

from __future__ import annotations

import importlib
import json
import pkgutil
import subprocess
import sys
import tomllib
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from measuring import AFTER_FORK, WARM_UP, Result, measure

import sage_symmetry
from sage_symmetry import DifferentialSystem

HERE = Path(__file__).resolve().parent
# No target allows more than this many CPU seconds.
OWN_LIMIT = 60
# The one verdict that fails the run.
REGRESSION = "**regression**"


def analyse(problem: dict[str, Any]) -> None:
    system_of(problem).symmetries().generators()


def system_of(problem: dict[str, Any]) -> DifferentialSystem:
    return DifferentialSystem(problem["equations"], problem["independent"], problem["dependent"])


def warm_up() -> None:
    """Load the whole package and do each kind of job once, so that no measurement includes an import."""
    for module in pkgutil.walk_packages(sage_symmetry.__path__, "sage_symmetry."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    analyse(WARM_UP)
    system = DifferentialSystem("w_t + w^4*w_x + w_xxxxx = 0")
    system.nonclassical_determining_equations().decompose()
    system.nonclassical_symmetries()
    DifferentialSystem("w_t = w_xxx + h(w)").classify()[1].forms()


class Peers:
    """The process that runs delierium and BLAD."""

    def __init__(self, python: str) -> None:
        command = [python, "-E", str(HERE / "peers.py")]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self.versions = self._answer()

    def _answer(self) -> Any:
        line = self._process.stdout.readline()
        if not line:
            raise SystemExit("the peers' process has failed; delete its environment to have it built again")
        return json.loads(line)

    def run(self, *request: Any) -> Result:
        print(json.dumps(request), file=self._process.stdin, flush=True)
        return Result(**self._answer())

    def close(self) -> None:
        self._process.communicate()


@dataclass
class Bench:
    """The options of a run. ``targets`` collects what the present part was held to."""

    peers: Peers | None
    peer_limit: float
    repeats: int
    only: Sequence[str]
    targets: list[tuple[str, str, str]] = field(default_factory=list)

    def chosen(self, problems: Iterable[dict[str, Any]]) -> Iterator[dict[str, Any]]:
        for problem in problems:
            if not self.only or problem["id"] in self.only:
                print(f"  {problem['id']}", file=sys.stderr, flush=True)
                yield problem

    def problems(self, name: str) -> Iterator[dict[str, Any]]:
        return self.chosen(tomllib.loads((HERE / f"{name}.toml").read_text())["problem"])

    def ours(self, job: Callable[[], Any], summary: Callable[[Any], Any], limit: float = OWN_LIMIT) -> Result:
        return measure(job, summary, lambda: analyse(AFTER_FORK), limit, self.repeats)

    def peer(self, task: str, problem: dict[str, Any], limit: float | None = None) -> Result:
        if self.peers is None:
            return Result("not run")
        return self.peers.run(task, problem, limit or self.peer_limit, self.repeats)

    def target(self, text: str, measured: str, is_met: bool | None) -> None:
        self.targets.append((text, measured, "not measured" if is_met is None else "met" if is_met else REGRESSION))

    def each(self, text: str, outcomes: dict[str, bool], known: Collection[str]) -> None:
        """Hold each problem to a target. It stays open, without failing the run, while only ``known`` ones miss it."""
        missing = [name for name, is_met in outcomes.items() if not is_met]
        measured = f"{len(outcomes) - len(missing)} of {len(outcomes)}" if outcomes else ""
        if missing:
            verdict = "open" if set(missing) <= set(known) else REGRESSION
            self.targets.append((text, f"{measured}; not {', '.join(missing)}", verdict))
        else:
            self.target(text, measured, True if outcomes else None)

    def bound(self, text: str, results: dict[str, Result], seconds: float, megabytes: float | None = None) -> None:
        """Hold each of the results to a time and perhaps a size."""
        text += f": under {seconds:g} s" + (f" and {megabytes / 1024:g} GB" if megabytes else "")
        if not results:
            return self.target(text, "", None)
        name, worst = max(results.items(), key=lambda pair: (not pair[1].ok, pair[1].seconds))
        peak = max(result.megabytes for result in results.values())
        measured = duration(worst) + (f" ({name})" if len(results) > 1 else "")
        measured += f", {peak:.0f} MB" if megabytes else ""
        return self.target(text, measured, worst.ok and worst.seconds < seconds and peak < (megabytes or peak + 1))


def duration(result: Result) -> str:
    if result.status == "timeout":
        return f"> {result.seconds:.3g} s"
    if not result.ok:
        return result.status
    milliseconds = 1000 * result.seconds
    return f"{result.seconds:.3g} s" if milliseconds >= 999.5 else f"{milliseconds:.{int(milliseconds < 10)}f} ms"


def memory(*results: Result) -> str:
    peak = max(result.megabytes for result in results)
    return f"{peak:.0f}" if peak else "-"


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows))
