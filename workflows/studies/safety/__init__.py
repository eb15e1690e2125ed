"""Workflow ``safety``: an uncertain building under uncertain shaking (Lai 1980)."""

from quakesweep.workflows.studies.safety.study import SafetyStudy

__all__ = ["SafetyStudy"]
