"""Estimates from samples of response, each with its sampling interval."""
