"""Workflow ``drift-factors``: from spectral displacement to story drift (Jan, Lin and Wu 2010)."""
