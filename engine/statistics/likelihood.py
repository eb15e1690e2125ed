"""Maximum likelihood for normal variables that are known exactly or only between bounds."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dposv
from scipy.special import log_ndtr

from quakesweep.kernels.types import Floats

_PEAK = 1 / np.sqrt(2 * np.pi)  # of the normal density
_SIGNED_PEAK = np.array([[_PEAK], [-_PEAK]])  # at an upper and a lower end
#: From the parameters to the log-likelihood, its gradient and its Hessian.
Likelihood = Callable[[Floats], tuple[float, Floats, Floats]]


def interval_terms(a: float, b: float, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
    """ln[Φ(a + b·upper) − Φ(a + b·lower)] of each interval, with its gradient (2, n) and Hessian (2, 2, n)."""
    u = np.array([upper, lower])
    z = a + b * u
    near, far = log_ndtr(np.where(z[1] > 0, -z[::-1], z))  # the tail that keeps its digits
    value = near + np.log1p(-np.exp(far - near))
    density = np.exp(-z * z / 2 - value) * _SIGNED_PEAK
    u = np.where(np.isfinite(u), u, 0.0)
    powers = np.array([density, density * u, density * u * u])
    scores = powers[:2].sum(axis=1)
    bends = (powers * (a + b * u)).sum(axis=1)
    return value, scores, -np.array([bends[:2], bends[1:]]) - scores[:, None] * scores


def tail_terms(z: Floats) -> tuple[Floats, Floats]:
    """ln Φ(z), and its slope. Its second derivative is −slope·(z + slope)."""
    value = log_ndtr(z)
    return value, np.exp(-0.5 * z * z - value) * _PEAK


def maximise(likelihood: Likelihood, start: tuple[float, ...] = (0.0, 1.0)) -> tuple[Floats, Floats] | None:
    """Newton's method on a concave log-likelihood whose last parameter is positive. It gives the covariance too."""
    parameters = np.array(start)
    with np.errstate(all="ignore"):
        value, gradient, hessian = likelihood(parameters)
        for _ in range(200):
            _, step, not_concave = dposv(-hessian, gradient)
            if not_concave or not np.isfinite(hessian).all():
                return None
            if gradient @ step < 1e-12 * (1 + abs(value)):
                best = parameters + step
                if not best[-1] > 0:
                    return None
                return best, np.linalg.inv(-hessian).astype(float)
            for _ in range(60):
                if parameters[-1] + step[-1] > 0 and (trial := likelihood(parameters + step))[0] >= value:
                    break
                step /= 2
            else:
                return None
            parameters = parameters + step
            value, gradient, hessian = trial
    return None
