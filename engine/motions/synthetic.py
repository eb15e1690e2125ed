"""Gaussian ground motions by the spectral representation."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from quakesweep.engine.errors import InputError
from quakesweep.engine.motions.base import MotionBatch, MotionSet, MotionSource
from quakesweep.engine.motions.envelopes import SaragoniHart
from quakesweep.engine.motions.power import Markov
from quakesweep.engine.motions.record import MOST_SAMPLES, Step
from quakesweep.engine.schema import Count, Positive
from quakesweep.kernels.jit import Floats

RecordCount = Annotated[Count, Field(le=10_000_000)]

#: Of the FFT, in seconds, so that a short record keeps its phases when its parameters are varied.
SHORTEST_PERIOD = 20.0


def record_stream(seed: int, index: int) -> np.random.Generator:
    """The random numbers of one record, which depend on nothing else."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(index,))))


def fft_size(least: int) -> int:
    """The smallest of 4, 5 or 6 times a power of two that is at least `least`."""
    unit = 2 ** max(least.bit_length() - 3, 1)
    return next(factor * unit for factor in (4, 5, 6, 8) if factor * unit >= least)


class Process(NamedTuple):
    """A modulated Gaussian process, laid out for the inverse FFT."""

    amplitude: Floats  #: of the real and the imaginary part of each harmonic in turn
    envelope: Floats  #: at each sample of the record

    @classmethod
    def of(cls, power: Floats, envelope: Floats) -> "Process":
        amplitude = np.sqrt(power)
        amplitude[1:-1] /= 2  # the inverse transform counts these harmonics twice
        return cls(np.repeat(amplitude, 2), envelope)

    def draw(self, stream: np.random.Generator, out: Floats) -> None:
        """Write w(t) Σ σₖ (Vₖ cos ωₖt + Wₖ sin ωₖt) to the start of `out` (Yang 2009, Eqs. 2.11 and 4.1)."""
        harmonics = stream.standard_normal(len(self.amplitude))
        harmonics *= self.amplitude
        # One record to a transform: in a batch, the last bit could depend on which rows share a vector register.
        stationary = np.fft.irfft(harmonics.view(complex), norm="forward")
        npts = len(self.envelope)
        np.multiply(stationary[:npts], self.envelope, out=out[:npts])


class Synthetic(MotionSource):
    """Samples of a Gaussian process, made on the workers."""

    type: Literal["synthetic"] = "synthetic"
    count: RecordCount
    """The number of records."""
    dt: Step
    """Their time step, in seconds."""
    duration: Positive
    """Their length, in seconds."""
    spectrum: Markov
    """The frequency content."""
    envelope: SaragoniHart | None = None
    """The variation of amplitude with time. Omitted: stationary."""

    @model_validator(mode="after")
    def _has_samples(self) -> Self:
        if not 1 <= self.duration / self.dt <= MOST_SAMPLES:
            raise ValueError(
                f"duration is {self.duration:g} s but must be from 1 to {MOST_SAMPLES:,} steps of dt, {self.dt:g} s"
            )
        return self

    @property
    def npts(self) -> int:
        return round(self.duration / self.dt) + 1

    def process(self) -> Process:
        # The sum of harmonics repeats: leave room for the record's end to be uncorrelated with its start.
        period = max(self.duration + self.spectrum.memory(), SHORTEST_PERIOD)
        size = fft_size(math.ceil(period / self.dt) + 1)
        time = np.arange(self.npts, dtype=float) * self.dt
        envelope = self.envelope.at(time) if self.envelope else np.ones(self.npts)
        return Process.of(self.spectrum.power(size, self.dt), envelope)

    def varied(self, values: Mapping[str, float]) -> "Synthetic":
        """This model with other values of some parameters, named by dotted key."""
        tables = self.model_dump()
        for key, value in values.items():
            table, _, name = key.rpartition(".")
            (tables[table] if table else tables)[name] = value
        try:
            return Synthetic.model_validate(tables)
        except ValidationError as error:
            given = ", ".join(f"{key} = {value:g}" for key, value in values.items())
            raise InputError(f"motions: no record can have {given}: {error.errors()[0]['msg']}") from None

    def load(self, seed: int) -> MotionSet:
        if self.envelope and self.envelope.peak_time > self.duration:
            raise InputError(
                f"motions.duration is {self.duration:g} s, which ends before the envelope peaks at "
                f"{self.envelope.peak_time:g} s; lengthen it"
            )
        return SyntheticSet(self, seed, range(self.count))

    def describe(self) -> str:
        envelope = f"and {self.envelope.describe()}" if self.envelope else "and constant intensity"
        return (
            f"{self.count:,} synthetic motions of {self.duration:g} s at a step of {self.dt:g} s, "
            f"with {self.spectrum.describe()} {envelope}."
        )


class SyntheticSet(MotionSet):
    """Some of a model's records, by their numbers."""

    unlimited = True

    def __init__(self, model: Synthetic, seed: int, indices: Sequence[int]) -> None:
        self.model, self.seed, self.indices = model, seed, indices
        self.count, self.longest, self.finest_dt = len(indices), model.npts, model.dt
        self.duration = (model.npts - 1) * model.dt

    def select(self, indices: Sequence[int]) -> "SyntheticSet":
        whole = isinstance(self.indices, range) and self.indices == range(self.count)  # then any number will do
        return SyntheticSet(self.model, self.seed, indices if whole else [self.indices[index] for index in indices])

    def batch(self, overrides: Mapping[str, Floats] | None = None) -> MotionBatch:
        if overrides:
            if unknown := overrides.keys() - self.parameters().keys():
                raise InputError(f"motions have no parameter {min(unknown)}; they have {', '.join(self.parameters())}")
            rows = zip(*(np.asarray(values, float).tolist() for values in overrides.values()), strict=True)
            processes = [self.model.varied(dict(zip(overrides, row, strict=True))).process() for row in rows]
        else:
            processes = [self.model.process()] * self.count
        npts = np.array([len(process.envelope) for process in processes], np.int64)
        accel = np.zeros((self.count, npts.max()))
        for index, process, row in zip(self.indices, processes, accel, strict=True):
            process.draw(record_stream(self.seed, int(index)), row)
        return MotionBatch(accel, npts, np.full(self.count, self.model.dt))

    def identity(self) -> dict[str, Any]:
        return self.model.model_dump(mode="json", exclude={"count"}, exclude_none=True) | {"seed": self.seed}

    def parameters(self) -> dict[str, float]:
        found = {"duration": self.model.duration}
        for table in ("spectrum", "envelope"):
            found |= {
                f"{table}.{key}": value for key, value in getattr(self.model, table) or () if type(value) is float
            }
        return found

    def warnings(self) -> list[str]:
        if self.model.envelope and (last := self.model.envelope.at(np.array([self.duration]))[0]) > 0.25:
            return [f"The motions end at {self.duration:g} s, while their envelope is still at {last:.0%} of its peak."]
        return []
