"""The ``[loss]`` table, and the tables and report sections that it brings."""
