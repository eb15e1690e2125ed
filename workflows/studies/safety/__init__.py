"""Workflow ``safety``: an uncertain building under uncertain shaking (Lai 1980)."""
