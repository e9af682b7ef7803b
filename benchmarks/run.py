"""
Run the benchmark and print it as Markdown. ``make bench`` sets up the peers and calls this.

The exit status is 1 on a regression: a target is missed by a problem that is not known to miss it.
"""

from __future__ import annotations

import argparse
import os
import platform
import re
import subprocess
import sys
from functools import partial
from pathlib import Path

import beyond_point
import comparisons
import growth
import swelling
import tables
from harness import HERE, REGRESSION, Bench, Peers, table, warm_up
from measuring import settle
from sage.version import version as sage_version


def script(name: str, bench: Bench) -> str:
    done = subprocess.run([sys.executable, str(HERE / name)], stdout=subprocess.PIPE, text=True)
    if done.returncode:
        bench.target(f"{name} runs", f"exit status {done.returncode}", False)
    return f"```\n{done.stdout}```"


PARTS = {
    "classical": comparisons.classical,
    "nonclassical": comparisons.nonclassical,
    "classification": comparisons.classification,
    "tables": tables.tables,
    "beyond": beyond_point.beyond_point,
    "growth": growth.growth,
    "swelling": swelling.swelling,
    "import": growth.importing,
    "solutions": partial(script, "solutions.py"),
    "timeouts": partial(script, "timeouts.py"),
}


def setting(bench: Bench) -> str:
    info = Path("/proc/cpuinfo")
    models = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else []
    processor = models[0] if models else platform.machine()
    text = f"{processor}, {os.cpu_count()} cores, {platform.system()}. "
    text += f"Sage {sage_version}, Python {platform.python_version()}. "
    if bench.peers is None:
        return text + "The peers were not run."
    versions = ", ".join(map(" ".join, bench.peers.versions.items()))
    return text + f"Peers: {versions}, with {bench.peer_limit:g} s for each job."


def replace_section(page: Path, name: str, text: str) -> None:
    """Rewrite what stands between ``<!-- name -->`` and ``<!-- end -->``, if the page has such a place."""
    pattern = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    page.write_text(pattern.sub(lambda match: f"{match[1]}\n{text}\n\n{match[2]}", page.read_text()))


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--peers", metavar="PYTHON", help="a Python that has delierium and DifferentialAlgebra")
    parser.add_argument("--peer-timeout", type=float, default=20, metavar="SECONDS", help="CPU time for a peer (20)")
    parser.add_argument("--repeats", type=int, default=3, metavar="N", help="runs of a job that takes under 1 s (3)")
    parser.add_argument("--only", nargs="+", default=(), metavar="ID", help="the problems to run")
    parser.add_argument("--write", type=Path, metavar="PAGE", help="put the tables into this page too")
    chosen = parser.parse_args()
    if unknown := [name for name in chosen.parts if name not in PARTS]:
        parser.error(f"there is no part {unknown[0]}")
    if chosen.peer_timeout <= 0:
        parser.error("--peer-timeout must be positive")
    if chosen.write and (chosen.only or not chosen.write.is_file()):
        parser.error("--write needs an existing page and all the problems")
    return chosen


def main() -> int:
    chosen = options()
    bench = Bench(Peers(chosen.peers) if chosen.peers else None, chosen.peer_timeout, chosen.repeats, chosen.only)
    warm_up()
    settle()
    regressions = []

    def show(name: str, text: str) -> None:
        print(f"## {name.capitalize()}\n\n{text}\n", flush=True)
        if chosen.write:
            replace_section(chosen.write, name, text)

    show("setting", setting(bench))
    for name in chosen.parts or PARTS:
        bench.targets = []
        figures = PARTS[name](bench)
        verdicts = table(("target", "measured", "verdict"), bench.targets) if bench.targets else ""
        show(name, f"{verdicts}\n\n{figures}".strip())
        regressions += [text for text, _, verdict in bench.targets if verdict == REGRESSION]
    if bench.peers:
        bench.peers.close()
    print("\n- ".join(["Regressions:", *regressions]) if regressions else "No regression.")
    return int(bool(regressions))


if __name__ == "__main__":
    sys.exit(main())
