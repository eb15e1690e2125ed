"""The HTML report, and the same content on a terminal."""
