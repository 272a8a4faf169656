"""What all plots share. Matplotlib loads on first use."""

from typing import TYPE_CHECKING, Any

from simsel.display.text import label_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#8a8a8a"


def new_figure(width: float, height: float, on_screen: bool = True) -> "Figure":
    """A figure that `pyplot.show` knows of, or one that only its holder does."""
    if on_screen:
        from matplotlib import pyplot

        from simsel.display.notebook import ShownOnce

        return pyplot.figure(figsize=(width, height), layout="constrained", FigureClass=ShownOnce)
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def literal(label: Any, limit: int | None = None) -> str:
    """A label that Matplotlib will not read as mathematics."""
    return label_text(label, limit).replace("$", r"\$")


def tidy(axes: Any, grid: str = "both") -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis=grid, color="#e8e8e8")
    axes.set_axisbelow(True)
