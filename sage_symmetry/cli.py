"""The command ``sage-symmetry``. It loads Sage only when there is something to compute."""

from __future__ import annotations

import argparse
import math
import os
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from sage_symmetry.errors import InputError, SymmetryError
from sage_symmetry.formulas.input.files import Line, placed, read_lines
from sage_symmetry.report import DEFAULT_TIMEOUT, SECTIONS, read_sections, version
from sage_symmetry.runtime.effort import read_effort

DONE, FAILED, BAD_INPUT, OUT_OF_TIME = 0, 1, 2, 3
# What a shell reports for SIGINT and SIGPIPE.
INTERRUPTED, PIPE_CLOSED = 130, 141

_DESCRIPTION = """\
Find the point symmetries, special cases, nonclassical symmetries, reductions
and exact solutions of a differential equation or a system of them."""

_EPILOG = """\
examples:
  sage-symmetry "u_t + u*u_x = u_xx"
  sage-symmetry "y'' = y^n" --sections algebra,classification
  sage-symmetry "u_t + 3*v*v_x" "v_t + 2*v_xxx + 2*u*v_x + u_x*v" --effort 10
  sage-symmetry "u_t = (K(u)*u_x)_x" --nonzero "K(u)" --format latex > report.tex
  sage-symmetry -f system.txt --format json

Write derivatives as u_xt, y'' or (u^2)_x. Other names are parameters, and other
functions are arbitrary.

exit status:
  0 done, 2 bad input, 3 out of time (what was found is printed)"""

# No real argument holds this character. It hides the minus sign of "-u_t + u_xx" from argparse.
_SHIELD = "\0"
_OPTION = re.compile(r"-|--|-[fhv]|--[A-Za-z][A-Za-z-]*(=.*)?", re.DOTALL)


class _CommandLine(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message.replace(_SHIELD, '')}; see --help")


def _plain(argument: str) -> str:
    return argument.removeprefix(_SHIELD)


def _seconds(argument: str) -> float:
    try:
        seconds = float(_plain(argument))
    except ValueError:
        seconds = math.nan
    if not seconds >= 0:
        raise argparse.ArgumentTypeError(f"expected a number of seconds or inf, not {_plain(argument)!r}")
    return seconds


def _effort(argument: str) -> float:
    try:
        return read_effort(float(_plain(argument)))
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a positive number or inf, not {_plain(argument)!r}") from None


def _parser() -> argparse.ArgumentParser:
    parser = _CommandLine(
        prog="sage-symmetry",
        usage="%(prog)s [options] (EQUATION ... | -f FILE)",
        description=_DESCRIPTION,
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    repeated: dict[str, Any] = {"action": "append", "type": _plain}
    add("equations", nargs="*", type=_plain, metavar="EQUATION", help="several equations make one system")
    add("-f", "--file", **repeated, help="read one equation per line; # starts a comment; - is standard input")
    add("--format", choices=("text", "latex", "json"), default="text", help="default: text")
    timeout = f"upper bound on the time, or inf (default: {DEFAULT_TIMEOUT})"
    add("--timeout", type=_seconds, default=DEFAULT_TIMEOUT, metavar="SECONDS", help=timeout)
    add("--effort", type=_effort, default=1, metavar="FACTOR", help="scales the counted work; inf sets no limit")
    add("--sections", **repeated, metavar="NAMES", help=f"some of: {', '.join(SECTIONS)}")
    add("--independent", **repeated, metavar="NAMES", help="such as x,t (default: inferred)")
    add("--dependent", **repeated, metavar="NAMES", help="such as u,v (default: inferred)")
    add("--parameters", **repeated, metavar="NAMES", help="constants that would be read otherwise, such as e")
    add("--nonzero", **repeated, metavar="FORMULA", help="an expression that does not vanish; may be repeated")
    add("-v", "--verbose", action="store_true", default=None, help="show progress on standard error")
    add("--version", action="version", version=f"%(prog)s {version()}")
    return parser


def _joined(values: list[str] | None) -> str | None:
    return None if values is None else ",".join(values)


def _lines(options: argparse.Namespace) -> list[Line]:
    """Return the equations of the file, if there is one."""
    if options.file and options.equations:
        raise InputError("give equations or -f FILE, not both")
    if not options.file and not options.equations:
        raise InputError('give an equation, as in: sage-symmetry "u_t + u*u_x = u_xx"; see --help')
    return [line for path in options.file or () for line in read_lines(path)]


def _system(options: argparse.Namespace, lines: list[Line]) -> Any:
    import sage.all  # noqa: F401

    from sage_symmetry.system import DifferentialSystem

    equations = [line.text for line in lines] or options.equations
    independent, dependent, parameters = map(_joined, (options.independent, options.dependent, options.parameters))
    try:
        return DifferentialSystem(equations, independent, dependent, options.nonzero or (), parameters)
    except InputError as error:
        if len(equations) == 1 and os.path.isfile(equations[0]):
            raise InputError(f"{equations[0]} is a file: read it with -f") from None
        # The other lines of the message only point at the column.
        message = placed(error, lines).partition("\n")[0]
        message = re.sub(r"\b(independent|dependent|parameters|nonzero)= ?", r"--\1 ", message)
        raise InputError(message.strip()) from None


def _write(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _run(arguments: Sequence[str]) -> int:
    shielded = [_SHIELD + word if word[:1] == "-" and not _OPTION.fullmatch(word) else word for word in arguments]
    options = _parser().parse_intermixed_args(shielded)
    sections = read_sections(_joined(options.sections))
    system = _system(options, _lines(options))

    from sage_symmetry.report.analysis import analyse

    # Text appears section by section, so that nobody waits for the solutions in order to see the algebra.
    show = (lambda section: _write(section.text() + "\n")) if options.format == "text" else None
    report = analyse(system, sections, options.timeout, options.verbose, show, options.effort)
    _write({"text": report.summary, "latex": report.latex, "json": report.json}[options.format]())
    return DONE if report.is_finished() else OUT_OF_TIME


def _complain(message: str, status: int) -> int:
    print("sage-symmetry:", "".join(c if c.isprintable() else " " for c in message), file=sys.stderr)
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """
    Run the command with these arguments, and return its exit status.

    EXAMPLES::

        sage: from sage_symmetry.cli import main
        sage: main(["y'' = 6*y^2", "--sections", "algebra"])
        System
        ...
        Symmetry algebra of dimension 2
          X1 = d/dx
          X2 = x*d/dx - 2*y*d/dy
        ...
        0
    """
    try:
        return _run(sys.argv[1:] if argv is None else argv)
    except SystemExit as answered:
        return int(answered.code or DONE)
    except SymmetryError as error:
        return _complain(str(error).partition("\n    ")[0], BAD_INPUT)
    except ModuleNotFoundError as error:
        if error.name not in ("sage", "sage.all"):
            raise
        advice = 'run `sage -python -m sage_symmetry`, or install it with `pip install "passagemath-standard"`'
        return _complain(f"this Python has no SageMath: {advice}", FAILED)
    except KeyboardInterrupt:
        return _complain("interrupted", INTERRUPTED)
    except BrokenPipeError:
        # Python flushes once more when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
