"""Seismic hazard: how often each intensity is exceeded at the site."""
