"""Workflow ``compare``: several structures under the same motions."""
