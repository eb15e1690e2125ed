"""Structural models and their response to ground motion."""
