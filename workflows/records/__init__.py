"""Looking at records outside a study: in Python, and behind ``quakesweep record``."""
