"""What every simulating workflow says about its response histories."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from quakesweep.engine.jobs import Status
from quakesweep.engine.structures.analysis import Analysis
from quakesweep.workflows.report.page import Section, percent

if TYPE_CHECKING:
    from quakesweep.engine.execution.case import Case

_INTEGRATORS = {
    "average-acceleration": "Newmark's average-acceleration method",
    "linear-acceleration": "Newmark's linear-acceleration method",
    "wilson": "Wilson's θ method",
}


def status_counts(cases: "Iterable[Case]") -> Mapping[Status, int]:
    """Of finished cases, taken together."""
    counts: Counter[Status] = Counter()
    for case in cases:
        counts.update(case.status_counts())
    return counts


def outcome_sentence(counts: Mapping[Status, int]) -> str:
    return (
        f"Of {sum(counts.values()):,} analyses, {counts[Status.COLLAPSED]:,} collapsed and "
        f"{counts[Status.NOT_CONVERGED]:,} did not converge."
    )


def convergence_warnings(counts: Mapping[Status, int]) -> list[str]:
    failed = counts[Status.NOT_CONVERGED]
    text = "did not converge even with subdivided steps. They count as neither survival nor collapse"
    return [f"{failed:,} of {sum(counts.values()):,} analyses {text}"] if failed else []


def integration_section(analysis: Analysis, linear: bool, tuning: Mapping[str, Any]) -> Section:
    """`tuning` is what `choose_step` returned."""
    step = f"{tuning['step']:.4g} s" if tuning["step_given"] else f"at most {tuning['step']:.4g} s, chosen by trial"
    text = [f"{_INTEGRATORS[analysis.integrator]}, with a step of {step}."]
    if errors := tuning["step_errors"]:
        text.append(
            f"In a sample of the analyses, 95 % of those short of collapse were within "
            f"{percent(errors['drift_ratio'], 2)} of the converged peak drift in every story, and within "
            f"{percent(errors['floor_accel'], 2)} of the floor acceleration."
        )
    if (limit := analysis.drift_limit(linear)) <= 1:
        text.append(f"A story drift ratio of {limit:g} counts as collapse, and a collapse exceeds every threshold.")
    return Section("Response histories", [" ".join(text)])
