"""Workflow ``compare``: several structures under the same motions."""

from quakesweep.workflows.studies.compare.study import Alternative, CompareStudy

__all__ = ["Alternative", "CompareStudy"]
