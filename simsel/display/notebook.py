"""Keeps a notebook from showing a plot twice."""

from matplotlib import pyplot
from matplotlib.figure import Figure


class ShownOnce(Figure):
    """A notebook shows a cell's last value, and then every figure that pyplot has open.

    This figure leaves pyplot when it is shown as a value. It can still be changed and saved.
    """

    def _repr_mimebundle_(self, **options: object) -> dict[str, object]:
        """IPython calls this first. It gets nothing, and so goes on to draw the figure."""
        if "inline" in pyplot.get_backend():  # Any other backend has a window or widget to keep.
            pyplot.close(self)
        return {}
