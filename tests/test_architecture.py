"""Imports run one way: workflows, then engine, then kernels."""

import ast
import functools
import graphlib
import re
import subprocess
import sys
from collections import defaultdict

import pytest

import quakesweep.workflows as public
from tests.support import ROOT

LAYERS = ["kernels", "engine", "workflows"]
WORKFLOW_LAYERS = ["studies", "report", "runs", "cli"]
#: Each imports only from those after it.
ROOMS = ["exchange", "analyses", "site", "structures", "assessment", "loss", "statistics", "demands", "hazard"]
ROOMS += ["motions", "execution", "inputs", "base"]


@functools.cache
def imports():
    """Each (importing module's path, imported name), as tuples of their parts."""
    pairs = []
    for layer in LAYERS:
        for path in (ROOT / layer).rglob("*.py"):
            source = path.relative_to(ROOT).with_suffix("").parts
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    assert not getattr(node, "level", 0), f"{path}: use absolute imports"
                    prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                    for alias in node.names:
                        pairs.append((source, (prefix + alias.name).split(".")))
    return pairs


def test_no_layer_imports_one_above_it():
    ours = [(source, target) for source, target in imports() if target[0] == "quakesweep"]
    assert [pair for pair in ours if LAYERS.index(pair[1][1]) > LAYERS.index(pair[0][0])] == []


def test_the_engines_rooms_import_one_way():
    backwards = []
    for source, target in imports():
        inside = source[0] == "engine" and target[:2] == ["quakesweep", "engine"]
        if inside and ROOMS.index(target[2]) < ROOMS.index(source[1]):
            backwards.append((source, target))
    assert backwards == []


def workflow_imports():
    """Each (importing module, imported module) inside workflows/, as tuples of their parts."""
    for source, target in imports():
        if source[0] == "workflows" and len(source) > 2 and target[:2] == ["quakesweep", "workflows"]:
            is_module = ROOT.joinpath(*target[1:]).with_suffix(".py").exists()
            yield source, tuple(target[1:] if is_module else target[1:-1])


def test_the_packages_of_workflows_import_one_way():
    rank = WORKFLOW_LAYERS.index
    assert [(source, target) for source, target in workflow_imports() if rank(target[1]) > rank(source[1])] == []


def test_the_modules_of_workflows_have_no_cycles():
    needs = defaultdict(set)
    for source, target in workflow_imports():
        needs[source].add(target)
    order = list(graphlib.TopologicalSorter(needs).static_order())
    assert order.index(("workflows", "studies", "base")) < order.index(("workflows", "runs", "runner"))


def test_the_modules_of_structures_have_no_cycles():
    """Imports under TYPE_CHECKING count too."""
    needs = defaultdict(set)
    for source, target in imports():
        if source[:2] == ("engine", "structures") and target[:3] == ["quakesweep", "engine", "structures"]:
            is_module = ROOT.joinpath(*target[1:]).with_suffix(".py").exists()
            needs[source].add(tuple(target[1:] if is_module else target[1:-1]))
    order = [module[-1] for module in graphlib.TopologicalSorter(needs).static_order() if len(module) == 3]
    assert order.index("response") < order.index("base") < order.index("shear_dynamics") < order.index("shear")


def test_no_class_name_is_used_twice():
    homes = defaultdict(list)
    for layer in LAYERS:
        for path in (ROOT / layer).rglob("*.py"):
            for name in re.findall(r"^ *class (\w+)[(:\[]", path.read_text(encoding="utf-8"), re.MULTILINE):
                homes[name].append(path)
    assert len(homes["Frame"]) == 1
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


def test_libraries_stay_in_their_packages():
    homes = {"zarr": ("engine", "execution"), "distributed": ("engine", "execution"), "numba": ("kernels",)}
    strays = [
        (source, target)
        for source, target in imports()
        if target[0] in homes
        and source[: len(homes[target[0]])] != homes[target[0]]
        and target != ["distributed", "Client"]  # the type of `run`'s argument
    ]
    assert strays == []


def test_help_costs_no_numerical_imports():
    code = (
        "import sys; from quakesweep.workflows.cli import build_app\n"
        "build_app()(['--help'], standalone_mode=False)\n"
        "print('loaded:', *sorted({'numpy', 'numba', 'scipy', 'dask', 'pydantic'} & set(sys.modules)))"
    )
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "example" in output and output.endswith("loaded:\n")


def test_a_plain_run_does_not_import_scipy_stats():
    """That takes half a second."""
    code = (
        "import sys; from tests.studies import ida; from quakesweep.workflows import load_study\n"
        "from quakesweep.workflows.runs.trial import trial_tables; import quakesweep.workflows.report.assessment\n"
        "study = load_study(ida(analysis={'dt': 0.02}, hazard={'type': 'power-law', 'k0': 1e-4, 'k': 3.0}))\n"
        "tunings = {name: job.tune() for name, job in study.plan().jobs.items()}\n"
        "assert 'damage_rates' in trial_tables(study, tunings, lambda work: [one() for one in work])\n"
        "sys.exit('scipy.stats' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


def test_every_public_name_resolves_and_is_documented():
    assert [name for name in public.__all__ if not getattr(public, name).__doc__] == []


@pytest.mark.parametrize("package", ["statistics", "loss"])
def test_pure_calculations_load_neither_numba_nor_a_structure(package):
    code = (
        f"import importlib, pkgutil, sys, quakesweep.engine.{package} as package\n"
        "for module in pkgutil.walk_packages(package.__path__, package.__name__ + '.'):\n"
        "    importlib.import_module(module.name)\n"
        "print(len(sys.modules), *sorted({'numba', 'quakesweep.engine.structures'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip().isdigit()


def test_hazard_and_the_assessment_know_no_store():
    """Of the execution room they may use only the descriptions of a job and of steps."""
    strays = []
    for source, target in imports():
        calculates = source[1] in ("hazard", "assessment", "demands")
        if calculates and target[1:3] == ["engine", "execution"] and target[3] not in ("jobs", "steps"):
            strays.append((source, target))
    assert strays == []
