"""The manual's table of layers and its list of public names are true."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import mls_cvx as mls

DOCS, SOURCE = Path(__file__).parent.parent / "docs", Path(mls.__file__).parent


def test_layers_import_one_way():
    rows = re.findall(r"^\| (`.*?`) \|", (DOCS / "architecture.md").read_text("utf-8"), re.M)
    layer = {name: depth for depth, row in enumerate(rows) for name in re.findall(r"`(\w+)`", row)}
    layer["__version__"] = 0
    for path in set(SOURCE.rglob("*.py")) - {SOURCE / "__init__.py"}:
        parts = path.relative_to(SOURCE.parent).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and (
                node.level or node.module.startswith("mls_cvx.")
            ):
                module = resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
                for name in node.names:
                    imported = f"{module}.{name.name}".split(".")[1]
                    assert layer[imported] <= layer[parts[1]], f"{path.name} imports {imported}"


def test_every_public_name_is_documented():
    documented = set(re.findall(r"`(\w+)`", (DOCS / "api.md").read_text("utf-8")))
    modules = [mls, mls.classical, mls.missing_mass, mls.solvers, mls.files, mls.plot]
    objects = [
        mls,
        mls.estimate([1, 0]),
        mls.Problem([1, 0]),
        mls.MaximumLikelihoodSet([1]),
        mls.Probability(0),
        mls.AlphaDivergence(2),
        mls.Table([]),
        mls.estimate_conditional([[1]]),
        mls.NgramModel.fit(["a"], reference="witten-bell"),
    ]
    names = {name for module in modules for name in module.__all__}
    names |= {name for each in objects for name in dir(each) if not name.startswith("_")}
    assert names - documented - set(dir(dict)) == set()
