"""Motions, structures, hazard, statistics and their execution. Internal: the public names are in `workflows`."""
