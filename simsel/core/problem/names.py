"""Help with a misspelt name."""

from collections.abc import Iterable
from difflib import get_close_matches


def known_names_text(name: object, outputs: Iterable[object], settings: Iterable[object]) -> str:
    """Return the sentences that help with a name which is neither an output nor a setting."""
    groups = {"outputs": list(map(str, outputs)), "settings": list(map(str, settings))}
    sentences = [f"The {kind} are {names}." for kind, names in groups.items() if names]
    sentences.append(nearest_text(name, [*groups["outputs"], *groups["settings"]]))
    return " ".join(sentences).strip()


def nearest_text(name: object, names: Iterable[str]) -> str:
    """Return a question that offers the nearest of `names`, or nothing if none is near."""
    by_spelling = {each.lower(): each for each in names if each != name}
    nearest = get_close_matches(str(name).lower(), by_spelling, n=1)
    return f"Did you mean {by_spelling[nearest[0]]!r}?" if nearest else ""
