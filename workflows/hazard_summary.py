"""What ``quakesweep hazard`` says about a curve."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ConfigDict

from quakesweep.engine.errors import InputError
from quakesweep.engine.hazard.curve import HazardCurve
from quakesweep.engine.hazard.files import HazardFile
from quakesweep.engine.hazard.fits import fit_curve
from quakesweep.engine.hazard.registry import Hazard
from quakesweep.engine.hazard.site import RETURN_PERIODS
from quakesweep.engine.hazard.tables import level_at
from quakesweep.engine.motions.intensity import IntensityMeasure
from quakesweep.engine.schema import Spec
from quakesweep.workflows.loading import read_toml, validate
from quakesweep.workflows.report.page import Grid, Section, number, percent
from quakesweep.workflows.sections.hazard import hazard_grids, hazard_tables

_FORMATS = {"openquake": "OpenQuake CSV", "usgs-csv": "USGS CSV", "usgs-json": "USGS JSON", "table": "A plain table"}
_POINTS_SHOWN = 40


class _HazardOnly(Spec):
    model_config = ConfigDict(extra="ignore")
    hazard: Hazard


@dataclass(frozen=True)
class Summary:
    curve: HazardCurve
    about: dict[str, Any]  #: JSON, with `measure` and `units` at least
    text: list[str]
    grids: list[Grid]

    def facts(self) -> dict[str, Any]:
        power, second = (fit_curve(self.curve, order) for order in (1, 2))
        levels = {f"{years:g}": level_at(self.curve, years) for years in RETURN_PERIODS}
        return self.about | {
            "levels": self.curve.levels.tolist(),
            "annual_rate": self.curve.rates.tolist(),
            "zero_from": self.curve.ceiling if self.curve.ceiling < math.inf else None,
            "return_period_levels": {years: None if math.isnan(level) else level for years, level in levels.items()},
            "power_law": power
            and {"k0": power.k0, "k": power.k1, "low": power.low, "high": power.high, "error": power.error},
            "second_order": second and second._asdict(),
            "warnings": list(self.curve.warnings),
        }

    def sections(self) -> list[Section]:
        curve = self.curve
        step = -(-len(curve.levels) // _POINTS_SHOWN)
        rows = [
            [number(level, 4), number(rate, 4), number(1 / rate), percent(-math.expm1(-50 * rate))]
            for level, rate in zip(curve.levels[::step], curve.rates[::step], strict=True)
        ]
        notes = [f"One level in {step} is shown; --json gives all {len(curve.levels):,}."] if step > 1 else []
        if curve.ceiling < math.inf:
            notes.append(f"The rate is zero from {curve.ceiling:.4g}.")
        points = Grid(["Level", "Annual rate", "Return period (years)", "Chance in 50 years"], rows)
        return [Section("Hazard", self.text, grids=self.grids), Section("Curve", notes, grids=[points]), *self._fits()]

    def _fits(self) -> list[Section]:
        power, second = (fit_curve(self.curve, order) for order in (1, 2))
        if power is None or second is None:
            return []
        lines = [
            f"For levels x from {number(power.low)} to {number(power.high)}:",
            f"k0·x^−k with k0 = {power.k0:.4g} and k = {power.k1:.4g} is within {100 * power.error:.1f} %;",
            f"k0·exp(−k1 ln x − k2 ln² x) with k0 = {second.k0:.4g}, k1 = {second.k1:.4g} and k2 = {second.k2:.4g} is "
            f"within {100 * second.error:.1f} %.",
        ]
        return [Section("Fits", lines)]


def summarise(file: Path, site: int | None, years: float | None, measure: str | None, period: float | None) -> Summary:
    """Raises `InputError`."""
    options = {"site": site, "years": years, "measure": measure, "period": period}
    given = {key: value for key, value in options.items() if value is not None}
    return _of_study(file, given) if file.suffix.lower() == ".toml" else _of_file(file, given)


def _of_file(file: Path, options: dict[str, Any]) -> Summary:
    source = validate(HazardFile, {"path": str(file), **options}, None, "options")
    reading = source.read()
    contents, quantity, site = reading.contents, reading.quantity, source.site or 1
    text = [
        f"{_FORMATS[contents.format]} of {quantity or 'a measure that it does not name'}, in "
        f"{reading.units or 'units that it does not give'}"
        + (f", with probabilities in {reading.years:g} years turned into annual rates." if reading.years else ".")
    ]
    if contents.site:
        text.append(f"Site {site} of {contents.sites:,}: {contents.site}." + " --site chooses." * (contents.sites > 1))
    measures = [str(curve.quantity or quantity) for curve in contents.curves] if quantity else []
    if len(measures) > 1:
        text.append(f"It holds {', '.join(measures)}; --measure and --period choose.")
    about = {
        "format": contents.format,
        "measure": quantity and str(quantity),
        "measures": measures,
        "units": reading.units,
        "site": site,
        "sites": contents.sites,
        "years": reading.years,
    }
    rows = [[f"{years:,.0f}", number(level_at(reading.curve, years))] for years in RETURN_PERIODS]
    return Summary(reading.curve, about, text, [Grid(["Return period (years)", "Level"], rows)])


def _of_study(file: Path, options: dict[str, Any]) -> Summary:
    source = validate(_HazardOnly, read_toml(file), file).hazard
    if "site" in options or "years" in options:
        raise InputError("--site and --years are for a file of curves, not for a [hazard] table")
    if not source.any_measure:
        raise InputError(
            f'{file}: hazard: type = "{source.type}" is already a curve of the study\'s measure; give this command a '
            'file of curves, or a [hazard] of type "sources" or "code"'
        )
    choice = validate(IntensityMeasure, {"measure": "sa" if "period" in options else "pga"} | options, None, "options")
    if choice.period is None and choice.measure not in ("pga", "pgv", "scale"):
        raise InputError(f"--measure {choice.measure} needs --period")
    measure = choice.resolve(choice.period or 1.0, "m")
    curve = source.curve(measure)
    grids = hazard_grids(hazard_tables(source, curve, measure).tables)
    return Summary(curve, {"measure": measure.label, "units": measure.units}, [source.describe()], grids)
