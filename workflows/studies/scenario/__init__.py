"""Workflow ``scenario``: elastic demands from magnitude and distance, and their hazard."""
