"""Compiled numerical kernels: arrays in, arrays out, no units and no I/O."""
