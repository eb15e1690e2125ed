import numba
import numpy as np

from quakesweep.kernels import jit
from quakesweep.kernels.lanes import WIDTH, any_lane, fma, maximum, minimum, rows, sqrt, where, workspace


@numba.njit
def operations(array):
    r = rows(array)
    x, y, out = r[0], r[1], r + 2
    out[0] = (x + 1) * y - 2.0 / x
    out[1] = where((x > y) & ~(x > 1.0), -x, sqrt(abs(y)))
    out[2] = maximum(x, y) - minimum(x, 0.0)
    out[3] = fma(x, y, 3)
    return any_lane(x > 100.0), any_lane(x != y)


def test_operations_are_numpys_lane_by_lane():
    array = workspace(6)
    x, y = array[:2] = np.random.default_rng(1).standard_normal((2, WIDTH))
    assert operations(array) == (False, True)
    expected = [
        (x + 1) * y - 2 / x,
        np.where((x > y) & (x <= 1), -x, np.sqrt(abs(y))),
        np.maximum(x, y) - np.minimum(x, 0),
        x * y + 3,
    ]
    np.testing.assert_allclose(array[2:], expected, rtol=1e-15)


def double(x):
    return 2 * x


def test_the_cache_is_keyed_on_all_kernel_sources(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def hits():
        compiled = jit.kernel(double)
        assert compiled(2.0) == 4.0
        return sum(compiled.stats.cache_hits.values())

    assert (hits(), hits()) == (0, 1)
    monkeypatch.setattr(jit, "source_digest", lambda: "after an edit to a callee")
    assert (hits(), hits()) == (0, 1)
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:20])
    assert (hits(), hits()) == (0, 1)


def test_kernels_compile_with_nowhere_to_cache_them(monkeypatch):
    monkeypatch.setattr("numba.core.caching.CacheImpl._locator_classes", [])
    assert jit.kernel(double)(3.0) == 6.0
