import ast
from collections import defaultdict

from tests.support import ROOT


def test_no_two_classes_share_a_name():
    """So that a search for a name finds one thing."""
    homes = defaultdict(list)
    for path in (ROOT / "gpsd_lite").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(str(path.relative_to(ROOT)))
    assert homes["Fix"] == ["gpsd_lite/gnss/fix.py"]
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}
