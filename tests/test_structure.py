"""What the import check cannot see."""

import ast
from pathlib import Path

import mvhp

OTHERS = {"_replace", "_asdict", "_make", "_fields", "_field_defaults"}  # public, in a named tuple


def test_no_module_uses_anothers_private_names():
    for path in Path(mvhp.__file__).parent.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        stored = [node for node in nodes if isinstance(getattr(node, "ctx", None), ast.Store)]
        own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        own |= {getattr(node, "id", None) or getattr(node, "attr", None) for node in stored}
        used = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
        used |= {node.name for node in nodes if isinstance(node, ast.alias)}
        assert {name for name in used - own - OTHERS if name[0] == "_" != name[1]} == set(), path
