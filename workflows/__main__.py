"""``python -m quakesweep.workflows`` is the ``quakesweep`` command."""

from quakesweep.workflows.cli import main

main()
