"""``make bench``: each ``bench_*`` module has a function `measure` that yields `Result`s."""
