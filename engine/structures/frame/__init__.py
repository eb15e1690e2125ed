"""Plane moment frames with plastic hinges."""
