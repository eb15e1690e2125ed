"""Workflow ``ida``: incremental dynamic analysis, multiple stripes and cloud analysis."""
