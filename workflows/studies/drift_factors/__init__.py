"""Workflow ``drift-factors``: from spectral displacement to story drift (Jan, Lin and Wu 2010)."""

from quakesweep.workflows.studies.drift_factors.study import DriftFactorsStudy

__all__ = ["DriftFactorsStudy"]
