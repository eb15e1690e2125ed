"""The parts of tables and reports that describe inputs, shared by all workflows."""
