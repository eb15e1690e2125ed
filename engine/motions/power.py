"""One-sided power spectral densities of ground acceleration, in g²·s/rad against rad/s."""

import math
from abc import abstractmethod
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from quakesweep.engine.schema import Positive, Spec
from quakesweep.kernels.jit import Floats

Frequency = Annotated[Positive, Field(le=10_000)]

#: A correlation has died out after this many of its time constants.
DECAYS = 7.0


class PowerSpectrum(Spec):
    """The density of a stationary Gaussian process."""

    @abstractmethod
    def density(self, omega: Floats) -> Floats:
        """The density at these circular frequencies, whatever the cut-off."""

    @abstractmethod
    def highest(self) -> float:
        """The frequency above which there is no power."""

    @abstractmethod
    def memory(self) -> float:
        """The lag, in seconds, past which the process is uncorrelated."""

    @abstractmethod
    def describe(self) -> str:
        """A phrase for the report."""

    def power(self, size: int, dt: float) -> Floats:
        """The variance σₖ² of each harmonic of a real FFT of `size` samples, an even number.

        Notes
        -----
        σₖ² = g(ωₖ) Δω (Yang 2009, Eq. 2.12). At the samples, a harmonic above the Nyquist frequency cannot be told
        from its alias below it, so its variance is added to that one's.
        """
        spacing = 2 * math.pi / (size * dt)
        last = self.highest() / spacing
        harmonic = np.arange(int(last + 0.5) + 1)
        width = np.minimum(harmonic + 0.5, last) - np.maximum(harmonic - 0.5, 0)
        alias = np.abs((harmonic + size // 2) % size - size // 2)
        power = self.density(harmonic.astype(float) * spacing) * width * spacing
        return np.bincount(alias, power, size // 2 + 1).astype(float)


class Markov(PowerSpectrum):
    """A first-order Gauss-Markov process: g(ω) = 2σ²κ / π(ω² + κ²) (Yang 2009, Eq. 2.15)."""

    type: Literal["markov"] = "markov"
    variance: Annotated[Positive, Field(le=25)]
    """σ², in g²."""
    kappa: Annotated[float, Field(strict=True, ge=0.1, le=10_000)]
    """κ, the rate at which the autocorrelation decays, in rad/s."""
    cutoff: Frequency | None = None
    """Power above this frequency, in rad/s, is left out. Omitted: none is, and the samples have the whole variance."""

    def density(self, omega: Floats) -> Floats:
        return 2 * self.variance * self.kappa / (math.pi * (omega**2 + self.kappa**2))

    def highest(self) -> float:
        return self.cutoff or math.inf

    def memory(self) -> float:
        return DECAYS / self.kappa

    def describe(self) -> str:
        cutoff = f", cut off at {self.cutoff:g} rad/s" if self.cutoff else ""
        return f"a Markov spectrum (variance {self.variance:g} g², κ {self.kappa:g} rad/s{cutoff})"

    def power(self, size: int, dt: float) -> Floats:
        if self.cutoff:
            return super().power(size, dt)
        # All the aliases sum to the spectrum of a first-order autoregression.
        rho = math.exp(-self.kappa * dt)
        half_angle = np.arange(size // 2 + 1) * (math.pi / size)
        power = 2 * self.variance / size * (1 - rho**2) / ((1 - rho) ** 2 + 4 * rho * np.sin(half_angle) ** 2)
        power[[0, -1]] /= 2
        return power
