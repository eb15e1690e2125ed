"""Ground motions: records, stochastic models and intensity measures."""
