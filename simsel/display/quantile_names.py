"""How a quantile of an output is written, as in "p95(wait)"."""

import re

_QUANTILE = re.compile(r"[pP]([0-9]+(?:\.[0-9]+)?)\((.+)\)")


class OutputName(str):
    """The name of an output that the model returns, however much it looks like a quantile's."""

    __slots__ = ()


def split_name(name: str) -> tuple[str, float | None]:
    """Return the output that a name speaks of, and the quantile; None stands for the mean."""
    match = _QUANTILE.fullmatch(name)
    if match is None or isinstance(name, OutputName):
        return name, None
    return match[2].strip(), round(float(match[1]) / 100, 14)


def joined_name(output: str, quantile: float | None) -> str:
    """The reverse of `split_name`."""
    if quantile is None:
        return output
    percent = f"{100 * quantile:.12f}".rstrip("0").rstrip(".")
    return f"p{percent}({output})"
