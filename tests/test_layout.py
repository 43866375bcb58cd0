"""Rules of the layout that `lint-imports` cannot check."""

import ast
from pathlib import Path

import rmfs_gpu

PACKAGE = Path(rmfs_gpu.__file__).parent
FOREIGN = {"_replace", "_asdict", "_fields", "_exit", "_target_", "_usr_sig"}  # of other libraries


def private(name):
    return name.startswith("_") and not name.startswith("__") and name not in FOREIGN


def private_uses(source):
    """The private names that a module imports, or reads from an object not its own class's."""
    nodes = list(ast.walk(ast.parse(source)))
    defined = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    used = [a.name for node in nodes if isinstance(node, ast.ImportFrom) for a in node.names]
    used += [
        node.attr
        for node in nodes
        if isinstance(node, ast.Attribute)
        and ast.unparse(node.value) not in ("self", "cls", "super()")
        and node.attr not in defined
    ]
    return list(filter(private, used))


def test_no_module_uses_anothers_private_members():
    found = {str(file): private_uses(file.read_text("utf-8")) for file in PACKAGE.rglob("*.py")}
    assert {file: names for file, names in found.items() if names} == {}
    assert private_uses("from a import _b\nsolver._run(self._job)") == ["_b", "_run"]
