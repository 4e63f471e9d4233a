import ast
import subprocess
import sys
from pathlib import Path

import pytest

import sgpcl

ROOT = Path(sgpcl.__file__).parent
MAY_IMPORT = {
    "io": set(),
    "preprocessing": {"io"},
    "processes": set(),
    "estimation": {"processes"},
    "inference": {"estimation", "processes"},
    "forecast": {"estimation", "processes"},
    "models": {"inference", "forecast", "estimation", "processes"},
    "estimator": {"models", "forecast", "estimation", "processes"},
}
LOWER = set(MAY_IMPORT)
MAY_IMPORT |= {"studies": LOWER, "plots": LOWER, "cli": LOWER | {"studies", "plots"}}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_point_down(layer):
    found = set()
    for path in (ROOT / layer).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("sgpcl"):
                found |= {f"{node.module}.{alias.name}".split(".")[1] for alias in node.names}
    assert found & set(MAY_IMPORT) <= MAY_IMPORT[layer] | {layer}


def test_a_plain_import_leaves_the_heavy_parts_alone():
    script = "import sgpcl, sys; print(*{'sklearn', 'matplotlib', 'sgpcl.io'} & set(sys.modules))"
    assert not subprocess.check_output([sys.executable, "-c", script]).strip()
