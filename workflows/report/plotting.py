"""One look for every plot."""

import io
from typing import TYPE_CHECKING, Any

from quakesweep.workflows.report.page import Figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, GREY, BLUE = "#1c2733", "#9aa5b1", "#1f5f99"
#: Distinct to colour-blind readers (Okabe and Ito); the first four also read as rising severity.
COLOURS = (BLUE, "#009e73", "#e69f00", "#c43c1c", "#7b4b94", "#56b4e9", "#cc79a7", "#555555")
SIZE = (5.4, 3.7)
#: What drawing needs. They are slow to import, so a run does that while it waits.
MODULES = ("matplotlib.figure", "matplotlib.backends.backend_svg")

STYLE: Any = {
    "font.size": 9.5,
    "text.parse_math": False,  # users' names stay text
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titley": 1.0,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e4e8ec",
    "legend.edgecolor": "none",
    "legend.fontsize": 8.5,
    "svg.fonttype": "none",
    "svg.hashsalt": "quakesweep",
}


def colour(i: int) -> str:
    return COLOURS[i % len(COLOURS)]


def _tick(value: float) -> str:
    """At most five characters, which is what the margin holds."""
    return f"{value:g}" if 9e-4 < value < 9e3 else f"{value:.0e}".replace("e-0", "e-").replace("e+0", "e")


def log_axes(ax: "Axes", which: str) -> None:
    """Make "x", "y" or "xy" logarithmic with plain labels. Call it once the data is drawn and any limits set."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

    for name in which:
        getattr(ax, f"set_{name}scale")("log")
        axis = getattr(ax, f"{name}axis")
        low, high = sorted(axis.get_view_interval())
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 500 * low else (1,), numticks=12))
        axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value)))
        axis.set_minor_locator(NullLocator())


def draw(figure: Figure, ax: "Axes | None") -> "Axes":
    """On the user's axes, or on new pyplot ones."""
    import matplotlib

    with matplotlib.rc_context(STYLE):
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.subplots(figsize=SIZE, layout="constrained")[1]
        figure.draw(ax)
    return ax


def svg(figure: Figure) -> bytes:
    import matplotlib.figure

    with matplotlib.rc_context(STYLE):
        canvas = matplotlib.figure.Figure(figsize=SIZE)
        # Margins and labels are fixed: measuring the text to place them would double the time.
        ax = canvas.add_axes((0.135, 0.135, 0.835, 0.835))
        ax.xaxis.set_label_coords(0.55, 0.06, canvas.transFigure)
        ax.yaxis.set_label_coords(0.04, 0.55, canvas.transFigure)
        figure.draw(ax)
        buffer = io.BytesIO()
        canvas.savefig(buffer, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    return buffer.getvalue()
