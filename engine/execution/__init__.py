"""Blocks, stores and clusters: the only package that knows `distributed` and `zarr`."""
