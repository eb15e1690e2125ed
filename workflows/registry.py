"""The workflows, each imported only when a study names it."""

import importlib

from quakesweep.workflows.study import Study

#: Name in a study file: module in ``studies``, and class.
WORKFLOWS = {
    "ensemble": ("ensemble", "EnsembleStudy"),
    "ida": ("ida", "IdaStudy"),
    "compare": ("compare", "CompareStudy"),
    "drift-factors": ("drift_factors", "DriftFactorsStudy"),
    "scenario": ("scenario", "ScenarioStudy"),
    "collapse": ("collapse", "CollapseStudy"),
    "safety": ("safety", "SafetyStudy"),
}


def study_class(workflow: str) -> type[Study]:
    module, name = WORKFLOWS[workflow]
    found: type[Study] = getattr(importlib.import_module(f"quakesweep.workflows.studies.{module}"), name)
    return found
