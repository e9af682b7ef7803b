"""Breaches of the rules for the layout of the source. ``python tests/source_rules.py [FOLDER ...]`` lists them."""

import ast
import sys
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "sage_symmetry"
# A module imports only from its own entry and from earlier ones.
LAYERS = [
    "errors",
    "latex",
    "runtime",
    "formulas",
    "formulas.input",
    "kernel",
    "elimination",
    "closed_forms",
    "solvers",
    "rings",
    "solutions",
    "ideals",
    "jets",
    "lie_algebras",
    "symmetry",
    "conservation",
    "storage",
    "report",
    "system",
    "batches",
    "cli",
    "__init__",
    "__main__",
]
# Private names of Sage and of Python that have no public equal.
FOREIGN = {"_derivative", "_variable_indices_", "_replace", "_asdict", "_fields", "_exit", "_force_pyobject"}


def modules():
    for path in sorted(PACKAGE.rglob("*.py")):
        name = ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
        yield name.removesuffix(".__init__"), ast.parse(path.read_text())


MODULES = dict(modules())


def imports(tree):
    """Yield each import of one of our modules, with its line, wherever it stands."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom | ast.Import):
            assert not getattr(node, "level", 0), "imports are absolute"
            stem = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                package, _, name = (stem + alias.name).partition(".")
                if package == "sage_symmetry":
                    yield (name if name in MODULES else name.rpartition(".")[0] or "__init__"), node.lineno


def layer(name):
    return max((len(entry), index) for index, entry in enumerate(LAYERS) if f"{name}.".startswith(f"{entry}."))[1]


def upward_imports():
    for name, tree in MODULES.items():
        yield from (f"{name}:{line} imports {other}" for other, line in imports(tree) if layer(other) > layer(name))


def cycles():
    graph = {name: {other for other, _ in imports(tree)} - {name} for name, tree in MODULES.items()}
    while True:
        try:
            TopologicalSorter(graph).prepare()
        except CycleError as error:
            cycle = error.args[1][::-1]
            yield " -> ".join(cycle)
            graph[cycle[0]].discard(cycle[1])
        else:
            return


def is_private(name):
    # Sage's protocols, such as _latex_, end in an underscore too.
    return name.startswith("_") and not name.endswith("_") and name not in FOREIGN


def own_attributes(tree):
    """Return the names that the classes of a module define."""
    found = set()
    for owner in (node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)):
        for node in ast.walk(owner):
            if isinstance(node, ast.FunctionDef):
                found.add(node.name)
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                found.add(node.id)
            elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and is_self(node.value):
                found.add(node.attr)
    return found


def is_self(node):
    return ast.unparse(node) in ("self", "cls", "super()")


def private_uses():
    for name, tree in MODULES.items():
        own = own_attributes(tree)
        for node in ast.walk(tree):
            used = []
            if isinstance(node, ast.Attribute) and not is_self(node.value):
                used = [node.attr]
            elif isinstance(node, ast.ImportFrom) and node.module.startswith("sage_symmetry"):
                used = [alias.name for alias in node.names]
            elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "hasattr", "setattr"):
                used = [a.value for a in node.args[1:2] if isinstance(a, ast.Constant) and not is_self(node.args[0])]
            yield from (f"{name}:{node.lineno} uses {word}" for word in used if is_private(word) and word not in own)


def repeated_class_names():
    homes = defaultdict(list)
    for name, tree in MODULES.items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef):
                homes[node.name.lstrip("_")].append(name)
    yield from (f"{', '.join(names)} define {word}" for word, names in homes.items() if len(names) > 1)


RULES = [upward_imports, cycles, private_uses, repeated_class_names]

if __name__ == "__main__":
    for rule in RULES:
        for breach in rule():
            if not sys.argv[1:] or any(word.startswith(tuple(sys.argv[1:])) for word in breach.split()):
                print(f"{rule.__name__}: {breach}")
