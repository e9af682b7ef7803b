"""
The whole analysis of a system as one object.

EXAMPLES::

    sage: from sage_symmetry import DifferentialSystem
    sage: DifferentialSystem("y'' = 6*y^2").report(sections="algebra, commutators")
    System
    ------
    Differential system for y(x):
      y_xx = 6*y^2
      Note: primes are derivatives by x
    <BLANKLINE>
    Point symmetries
    ----------------
    Symmetry algebra of dimension 2
      X1 = d/dx
      X2 = x*d/dx - 2*y*d/dy
    These are all point symmetries.
    <BLANKLINE>
    Commutators
    -----------
    [ , ] | X1   X2
    ------+--------
    X1    | 0    X1
    X2    | -X1  0
    <BLANKLINE>
    Every section is complete.
"""

from __future__ import annotations

import json
from typing import Any

from sage.structure.sage_object import SageObject

from sage_symmetry.errors import InputError
from sage_symmetry.latex.rows import is_notebook, latex_array, latex_text, rows_of
from sage_symmetry.report import latex, text, version
from sage_symmetry.report.blocks import COMPLETE, INCOMPLETE, OUT_OF_TIME, Content
from sage_symmetry.runtime.stored import Storable

FORMAT_VERSION = 1
_WIDTH, _MIN_WIDTH = 100, 50


def _read_width(width: Any) -> int:
    if not hasattr(width, "__index__") or width < _MIN_WIDTH:
        raise InputError(f"the width must be a whole number of at least {_MIN_WIDTH}, not {width!r}")
    return int(width)


class _Page(Storable, SageObject):
    def _repr_html_(self) -> str:
        raise NotImplementedError

    def _rich_repr_(self, display_manager: Any, **options: Any) -> Any:
        return display_manager.types.OutputHtml(self._repr_html_()) if is_notebook(display_manager) else None


class Section(_Page):
    """
    One section of a report.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: (section,) = DifferentialSystem("u_t = u_xx").report(sections="algebra", timeout=0).sections("algebra")
        sage: section.status(), section.gaps()
        ('out of time', ['The symmetry algebra was not determined: out of time.'])
        sage: print(section.text())
        Point symmetries
        ----------------
        ! The symmetry algebra was not determined: out of time.
    """

    _stored = "_content"

    def __init__(self, content: Content) -> None:
        self._content = content

    def _repr_(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        return latex.section_html(self._content)

    def _latex_(self) -> str:
        return latex_array(latex.section_array(self._content))

    def status(self) -> str:
        """Return ``"complete"``, ``"incomplete"`` or ``"out of time"``; the class has an example."""
        return self._content.status()

    def gaps(self) -> list[str]:
        """Return a sentence on all that is unfinished, open, undecided or unsupported; the class has an example."""
        return self._content.gaps()

    def text(self, width: int = _WIDTH) -> str:
        """Return the section for a terminal; the class has an example."""
        return text.section_text(self._content, _read_width(width))


class Report(_Page):
    """
    What :meth:`DifferentialSystem.report` returns. It prints as text, and is typeset in a notebook.

    Long formulas and lists are abbreviated, except in JSON.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: DifferentialSystem("u_t + u*u_x = u_xx").report(sections="determining").sections()[-1]
        Nonclassical determining equations, case x
        ------------------------------------------
        The coefficient of x is 1, and that of t 0.
        Nonclassical determining equations for d/dx + phi*d/du:
          phi^2*phi_uu + 2*phi*phi_xu + phi_xx - phi_t - u*phi_x - phi^2 = 0
    """

    _stored = "_contents _timeout"

    def __init__(self, contents: list[Content], timeout: float | None) -> None:
        self._contents, self._timeout = contents, timeout

    def _repr_(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        return self.html()

    def _latex_(self) -> str:
        rows = [row for content in self._contents for row in latex.section_array(content)]
        return latex_array([*rows, *rows_of(latex_text(self._summary()))])

    def _summary(self) -> str:
        late, partly = (
            "; ".join(c.title[0].lower() + c.title[1:] for c in self._contents if c.status() == status)
            for status in (OUT_OF_TIME, INCOMPLETE)
        )
        if not late:
            return (
                f"Finished, with the gaps that are stated under: {partly}." if partly else "Every section is complete."
            )
        advice = f" A timeout above {self._timeout:g} s may give more." if self._timeout is not None else ""
        return f"Not finished: {late}.{advice}" + (f" Other gaps are stated under: {partly}." if partly else "")

    def sections(self, name: str | None = None) -> list[Section]:
        """
        Return the sections, or those of one name. The nonclassical ones come once for each case.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: report = DifferentialSystem("u_t = u_xx").report(sections="algebra, determining")
            sage: len(report.sections()), len(report.sections("determining"))
            (4, 2)
        """
        names = dict.fromkeys(content.name for content in self._contents)
        if name is not None and name not in names:
            raise InputError(f"this report has no section {name!r}; it has {', '.join(names)}")
        return [Section(content) for content in self._contents if name in (None, content.name)]

    def is_finished(self) -> bool:
        """
        Return whether no section ran out of time or memory.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u_xx").report(timeout=0).is_finished()
            False
        """
        return not any(content.is_late for content in self._contents)

    def is_complete(self) -> bool:
        """
        Return whether the report is finished, and no section has anything open, undecided, unsolved or unsupported.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: report = DifferentialSystem("y'' + f(x)*y = 0", dependent="y").report(sections="algebra")
            sage: report.is_finished(), report.is_complete()
            (True, False)
        """
        return all(content.status() == COMPLETE for content in self._contents)

    def summary(self, width: int = _WIDTH) -> str:
        """
        Return the closing lines, which name the sections that are not complete.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u_xx").report(sections="algebra", timeout=0).summary()
            'Not finished: point symmetries. A timeout above 0 s may give more.'
        """
        return "\n".join(text.sentence(self._summary(), _read_width(width)))

    def text(self, width: int = _WIDTH) -> str:
        """
        Return the report for a terminal of this width. Lines that start with ``!`` tell of gaps.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: report = DifferentialSystem("u_t + u*u_x = u_xx").report(sections="determining")
            sage: max(map(len, report.text(60).splitlines())) <= 60
            True
        """
        return "\n\n".join([*(section.text(width) for section in self.sections()), self.summary(width)])

    def html(self) -> str:
        r"""
        Return the report as a piece of HTML, with formulas for MathJax between ``\(`` and ``\)``.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: r"X_{1} = \partial_{x}\)" in DifferentialSystem("u_t = u_xx").report(sections="algebra").html()
            True
        """
        closing = latex.words_html(self._summary(), style="margin-top: 1em; font-weight: bold")
        return "\n".join(["<div>", *map(latex.section_html, self._contents), closing, "</div>"])

    def latex(self) -> str:
        r"""
        Return a whole document for ``pdflatex``. Sage's ``latex(report)`` gives one formula instead.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: print(DifferentialSystem("u_t = u_xx").report(sections="algebra").latex())
            \documentclass[a4paper]{article}
            ...
            \end{document}
        """
        return latex.document(self._contents, self._summary())

    def json(self) -> str:
        """
        Return the report as JSON, with every formula in full and in the input notation.

        EXAMPLES::

            sage: import json
            sage: from sage_symmetry import DifferentialSystem
            sage: data = json.loads(DifferentialSystem("y'' = 6*y^2").report(sections="algebra").json())
            sage: data["format_version"], data["algebra"]["generators"]
            (1, [{'x': '1', 'y': '0'}, {'x': 'x', 'y': '-2*y'}])
        """
        data: dict[str, Any] = {
            "format": "sage_symmetry report",
            "format_version": FORMAT_VERSION,
            "package_version": version(),
            "timeout": self._timeout,
            "is_finished": self.is_finished(),
            "is_complete": self.is_complete(),
        }
        for content in self._contents:
            record = {"status": content.status(), "gaps": content.gaps(), **content.data}
            if content.name in ("determining", "nonclassical"):
                data.setdefault(content.name, []).extend([record] if "variable" in record else [])
            else:
                data[content.name] = content.data if content.name == "system" else record
        return json.dumps(data, indent=2)
