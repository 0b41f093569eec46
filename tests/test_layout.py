"""The shape of the source tree. The order of its layers is held by `lint-imports`, from pyproject.toml."""

import ast
import graphlib
from collections import Counter
from pathlib import Path

import grimp
import pytest

from duet_motion.papers.table import METHODS

ROOT = Path(__file__).parents[1]
MOST_FILES = 16
"""In one folder, apart from its `__init__.py`."""


@pytest.fixture(scope="module")
def imports():
    """Each module's direct imports, those inside functions and under TYPE_CHECKING included."""
    graph = grimp.build_graph("duet_motion", "blender_addon", cache_dir=None)
    return {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}


def test_no_folder_is_crowded():
    files = [path for top in ("backend", "blender_addon", "benchmarks", "tests") for path in (ROOT / top).rglob("*.py")]
    sizes = Counter(path.parent.relative_to(ROOT) for path in files if path.name != "__init__.py")
    assert sizes and not {folder: size for folder, size in sizes.items() if size > MOST_FILES}


def test_no_module_imports_itself_through_others(imports):
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports)


def test_only_the_table_imports_a_papers_folder(imports):
    papers = {method.__module__.rpartition(".")[0] for method in METHODS.values() if ".papers." in method.__module__}
    for paper in papers:
        users = {module for module, used in imports.items() if any(name.startswith(paper) for name in used)}
        assert {module for module in users if not module.startswith(paper)} == {"duet_motion.papers.table"}


def test_no_code_compares_anything_with_a_papers_name():
    names = METHODS.keys() - {"default"}
    found = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for top in ("backend", "blender_addon")
        for path in (ROOT / top).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Compare | ast.MatchValue)
        and any(isinstance(part, ast.Constant) and part.value in names for part in ast.walk(node))
    ]
    assert not found


def test_no_file_of_weights_or_data_is_over_45_mb():
    """The other limit, 180 MB for a zip, is the build's."""
    files = [path for name in ("assets", "checkpoints", "docs", "tests") for path in (ROOT / name).rglob("*")]
    assert not [path for path in files if path.stat().st_size > 45e6]
