"""The counts of published results in the README and in docs/sources.md are those of the data and the tours."""

import re
import tomllib
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parent.parent
TITLES = {
    "clarkson-mansfield-nonclassical-algorithms": "Algorithms for the nonclassical method",
    "clarkson-mansfield-nonlinear-heat": "Nonlinear heat equations",
    "chaolu-bluman-existence": "Existence of nonclassical symmetries",
    "wu-method-symmetries": "Wu's method",
    "engelmann-involutive-reductions": "Involutive reductions",
}
# The calls by which an example of each kind computes its result.
DERIVING = {
    "determining": {"same_solutions"},
    "decomposition": {"is_union"},
    "dimension": {"symmetries"},
    "existence": {"has_nonclassical_symmetries"},
    "reduction": {"derives_reduction"},
    "symmetry": {"spans"},
    "solution": {"derives_solution", "derives_multiple"},
    "consequence": set(),
    "nonclassical": set(),
}


def treatment(entry, example):
    """A formula that its example has to check by itself is derived at most in part, and counts as verified."""
    if entry["status"] == "refuted":
        return "refuted"
    calls = set(re.findall(r"(\w+)\(", example))
    is_derived = calls & DERIVING[entry["kind"]] and not calls & {"is_symmetry", "is_solution"}
    return "derived" if is_derived else "verified"


def counts(source):
    entries = tomllib.loads((ROOT / "tests" / "data" / "published" / f"{source}.toml").read_text())["result"]
    tour = (ROOT / "doctests" / f"{source}.rst").read_text()
    examples = dict(re.findall(r"(?s)sage: # ([a-z0-9-]+): [^\n]*\n(.*?)(?=\n\n|\Z|sage: # [a-z0-9-]+: )", tour))
    found = Counter(treatment(entry, examples[entry["id"]]) for entry in entries)
    return found + Counter(results=len(entries), corrected=sum(entry["status"] == "corrected" for entry in entries))


def row(title, found):
    columns = ("results", "derived", "verified", "refuted", "corrected")
    return f"| {title} | {' | '.join(str(found[column]) for column in columns)} |"


def test_the_table_of_sources():
    assert set(TITLES) == {path.stem for path in (ROOT / "tests" / "data" / "published").glob("*.toml")}
    rows = [row(title, counts(source)) for source, title in TITLES.items()]
    rows.append(row("All", sum(map(counts, TITLES), Counter())))
    assert "\n".join(rows) in (ROOT / "docs" / "sources.md").read_text()


def test_the_readme():
    total = sum(map(counts, TITLES), Counter())
    text = " ".join((ROOT / "README.md").read_text().split())
    for phrase in ("{results} results", "derives {derived}", "only verifies {verified}", "refutes {refuted}"):
        assert phrase.format_map(total) in text
    assert "{corrected} of the {results} needed a correction of our copy".format_map(total) in text
