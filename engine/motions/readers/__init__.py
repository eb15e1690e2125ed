"""Record files: the format is told from the content, and nothing that a file leaves out is guessed."""

import hashlib
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, Field, ValidationError

from quakesweep.engine.errors import InputError
from quakesweep.engine.motions.readers import cosmos, csmip, esm, knet, peer, plain, smc
from quakesweep.engine.motions.readers.channel import Channel
from quakesweep.engine.motions.record import MOST_SAMPLES, Record, Step, unit_name
from quakesweep.engine.schema import Name, Spec
from quakesweep.engine.text import decode, read_bytes
from quakesweep.kernels.jit import Floats

#: Each reader returns None for a file that is not in its format. What none of them takes is plain text.
FORMATS = {
    "PEER": peer.read,
    "CSMIP V2": csmip.read,
    "COSMOS V2c": cosmos.read,
    "USGS SMC": smc.read,
    "ESM": esm.read,
    "K-NET/KiK-net": knet.read,
}

#: Listed times may be this share of a step off an even grid.
TIME_TOLERANCE = 0.05

_ASKED_FOR = re.compile(r"(?<=give )(?=(?:dt|units|component|layout|resample)\b)|(?<=dt and )")
_VERTICAL = re.compile(r"up|u-?d|u|dwn|down|v|ver|vert|vertical|z|[a-z]{2}z", re.I)


def _given_units(text: str) -> str | None:
    """Counts say nothing of size, so they leave the scale to the file, as if no units were given."""
    return None if re.match(r"\s*counts?\b", text, re.I) else unit_name(text)


class ReadOptions(Spec):
    """What the user says about files that do not say it themselves."""

    dt: Step | None = None
    """Time step, in seconds, of files that do not give one."""
    units: Annotated[Name, AfterValidator(_given_units)] | None = None
    """Units of files that do not give them: g, m/s2, cm/s2 (or gal), mm/s2, in/s2, ft/s2, mg or %g."""
    component: Name | Annotated[int, Field(strict=True, ge=0)] | None = None
    """Which component to take from files with several: its name there, or its place among them, from 1."""
    layout: plain.Layout | None = None
    """Whether several values on a line of plain text are `columns` or one series `wrapped`. Omitted: detected."""
    resample: Step | None = None
    """Files with uneven times are interpolated linearly to this step, in seconds. Omitted: they are refused."""

    @classmethod
    def given(cls, values: Mapping[str, Any]) -> Self:
        """Validate options that come from outside a study file, raising `InputError`."""
        try:
            return cls.model_validate(dict(values))
        except ValidationError as error:
            fault = error.errors()[0]
            cause = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
            raise InputError(f"{fault['loc'][0]} = {fault['input']!r}: {cause}" if fault["loc"] else cause) from None

    def options(self) -> dict[str, Any]:
        """These keys alone, of a table that has others too."""
        return {key: getattr(self, key) for key in ReadOptions.model_fields}


@dataclass(frozen=True)
class Reading:
    """A record, and how it was read."""

    record: Record
    format: str
    component: str | None
    units: str  #: of the file
    sha256: str  #: of the file
    warnings: list[str]


def read_file(path: Path, options: ReadOptions, scale: float = 1.0, dashes: str = "") -> Reading:
    """Read one component of a record file, or raise `InputError` naming the file and the cause.

    `dashes` goes before the options that a message asks for, which on the command line are flags.
    """
    data = read_bytes(path)
    lines = decode(data, str(path)).split("\n")
    try:
        format_name, channels = _channels(lines, options.layout)
        channel = _choose(channels, options.component)
        values, stated_dt = _evenly_spaced(channel, options.resample)
        dt, units = stated_dt or options.dt, channel.units or options.units
        if dt is None or units is None:
            missing = [("time step", "dt")] * (dt is None) + [("units", "units")] * (units is None)
            raise InputError(
                f"it does not state its {' or '.join(name for name, _ in missing)}; "
                f"give {' and '.join(key for _, key in missing)}"
            )
        record = Record(values * scale, dt, units)
    except InputError as error:
        raise InputError(f"{path}: {_ASKED_FOR.sub(dashes, str(error))}") from None
    record.name = path.name if len(channels) == 1 else f"{path.name}:{channel.label}"
    warnings = []
    if options.dt and not math.isclose(options.dt, dt, rel_tol=1e-4):
        warnings.append(f"{path.name} states a step of {dt:g} s, which is used instead of dt = {options.dt:g}.")
    if options.units and options.units != units:
        warnings.append(f"{path.name} states units of {units}, which are used instead of {options.units}.")
    if channel.label and _VERTICAL.fullmatch(channel.label):
        warnings.append(f"{record.name} is a vertical component ({channel.label}).")
    return Reading(record, format_name, channel.label, units, hashlib.sha256(data).hexdigest(), warnings)


def _channels(lines: Sequence[str], layout: plain.Layout | None) -> tuple[str, list[Channel]]:
    for name, read in FORMATS.items():
        if channels := read(lines):
            return name, channels
    return "plain text", plain.read(lines, layout)


def _choose(channels: Sequence[Channel], component: str | int | None) -> Channel:
    def key(label: object) -> str:
        return re.sub(r"deg$|[\W_]|^0+(?=\d)", "", str(label).strip().lower())

    listing = ", ".join(f"{place} = {channel.label or 'unnamed'}" for place, channel in enumerate(channels, 1))
    if component is None:
        if len(channels) > 1:
            raise InputError(f"it has {len(channels)} components; give component, by place or name: {listing}")
        return channels[0]
    named = [channel for channel in channels if channel.label and key(channel.label) == key(component)]
    if not named and len(channels) == 1:
        # As titles have it: "KOBE 01/16/95, NISHI-AKASHI, 090 (CUE)".
        short = str(component).rpartition(",")[2].partition("(")[0]
        named = [channel for channel in channels if channel.label and key(channel.label) == key(short)]
    if len(named) > 1:
        raise InputError(f"several components are named {component}; give its place instead: {listing}")
    if named:
        return named[0]
    place = int(component) if str(component).isdecimal() else 0
    if 1 <= place <= len(channels):
        return channels[place - 1]
    if len(channels) == 1 and channels[0].label is None and not 1 < place < 10:  # a name or an azimuth, not a place
        return channels[0]
    raise InputError(f"it has no component {component}; it has {listing}")


def _tolerance(times: Floats, dt: float) -> float:
    """How far listed times may be from an even grid: further if they have few decimals, as 0.003 for 0.0025."""
    last_digit = next((10.0**-places for places in range(7) if np.allclose(times, times.round(places), 0, 1e-9)), 0)
    return max(TIME_TOLERANCE * dt, last_digit if last_digit < 0.41 * dt else 0)


def _evenly_spaced(channel: Channel, resample: float | None) -> tuple[Floats, float | None]:
    """The samples, and their step if the file gives it."""
    times = channel.times
    if times is None or len(times) < 2:
        if channel.dt is not None and channel.dt <= 0:
            raise InputError(f"its time step is {channel.dt:g}")
        return channel.values, channel.dt
    steps = np.diff(times)
    if (stalled := np.flatnonzero(steps <= 0)).size:
        raise InputError(f"its time steps are uneven: time does not advance after {times[stalled[0]]:g} s")
    dt = (times[-1] - times[0]) / len(steps)
    if np.abs(times - times[0] - dt * np.arange(len(times))).max() <= _tolerance(times, dt):
        if channel.dt and not math.isclose(channel.dt, dt, rel_tol=1e-3):
            raise InputError(f"the header gives a step of {channel.dt:g} s but the times are {dt:g} s apart")
        return channel.values, channel.dt or float(f"{dt:.6g}")
    if resample is None:
        raise InputError(
            f"its time steps are uneven, from {steps.min():.4g} to {steps.max():.4g} s (the longest follows "
            f"{times[steps.argmax()]:g} s); to interpolate it, give resample a step"
        )
    count = int((times[-1] - times[0]) / resample + 1e-6) + 1
    if count > MOST_SAMPLES:
        raise InputError(f"resampled, it would have {count:,} samples; the limit is {MOST_SAMPLES:,}")
    return np.interp(times[0] + resample * np.arange(count), times, channel.values), resample
