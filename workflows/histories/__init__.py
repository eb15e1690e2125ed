"""The ``[histories]`` and ``[moments]`` tables, and the tables and report sections that they bring."""
