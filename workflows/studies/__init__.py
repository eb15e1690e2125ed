"""One module or package for each workflow, and the bases that they share."""
