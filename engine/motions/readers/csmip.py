"""Volume 2 files of the California Strong Motion Instrumentation Program: corrected records, channel after channel."""

import re
from collections.abc import Sequence

from quakesweep.engine.errors import InputError
from quakesweep.engine.motions.readers.channel import Channel, data_block, first_match, not_acceleration
from quakesweep.engine.motions.record import unit_name

_BLOCK = re.compile(r"\s*(\d{1,9}) points of (accel|veloc|displ) data equally spaced at\s+(\d*\.\d+)\s+sec", re.I)


def read(lines: Sequence[str]) -> list[Channel] | None:
    heading = first_match(r"^\s*(un)?corrected accelerogram.*\bchan", lines[:20])
    if heading is None and not any(map(_BLOCK.match, lines[:100])):
        return None
    if heading and heading[1]:
        raise InputError("it is an uncorrected CSMIP record (V1); use the corrected one (V2)")
    channels, end = [], 0
    for index, line in enumerate(lines):
        if block := _BLOCK.match(line):
            header = lines[end:index]
            layout = re.search(r"\(\s*\d+[fe]([1-9]\d?)\.", line, re.I)
            values, end = data_block(lines, index + 1, int(layout[1]) if layout else 10, int(block[1]))
            if block[2].lower() == "accel":
                label = first_match(r"chan\s+\d+:\s*(\d+ deg|\S+)", header)
                units = re.search(r"(?:\bin|units:)\s*([\w/]+)", line[block.end() :], re.I)
                unit = unit_name(units[1]) if units else "cm/s2"  # the format's own
                channels.append(Channel(values, label[1] if label else None, unit, float(block[3])))
    if first_match(r"^\s*corrected accelerogram", lines[end:]):
        raise InputError(f"it is truncated: channel {len(channels) + 1} has a header but no data")
    if not channels:
        raise not_acceleration("velocity or displacement")
    return channels
