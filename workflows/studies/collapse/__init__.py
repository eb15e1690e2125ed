"""Workflow ``collapse``: the annual rate of collapse, and the measure that predicts it best (Mehanny and Cordova)."""
