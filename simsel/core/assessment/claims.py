"""The statements that an answer rests on, and how near each is to being settled."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from simsel.stats.bounds.base import Leads

# A system whose run does less than this share of what its partner's does is not worth runs yet.
WORTH_RUNS = 1 / 6


class Claims(NamedTuple):
    """Each says that a bound stays within some room. All fields have one entry for each claim.

    Attributes:
        rows: The system that the claim is about.
        others: The system that it is compared with, or itself.
        rooms: How far the truth may be from the estimate without making the claim false.
        arms: How far it may be, by the bound. This is infinite while too little is known.
        own_gains, other_gains, is_paired: As in `Leads`.
    """

    rows: np.ndarray
    others: np.ndarray
    rooms: np.ndarray
    arms: np.ndarray
    own_gains: np.ndarray
    other_gains: np.ndarray
    is_paired: np.ndarray

    @property
    def margins(self) -> np.ndarray:
        """How many of its arms each has room for. With 1 or more it is settled."""
        with np.errstate(divide="ignore", invalid="ignore"):
            margins = self.rooms / self.arms
        return np.where(np.isnan(margins), np.inf, margins)  # With no noise, no room is needed.

    def only(self, which: np.ndarray) -> "Claims":
        return Claims(*(field[which] for field in self))

    def replaced(self, where: np.ndarray, others: "Claims") -> "Claims":
        """Return these claims, with the corresponding one of `others` wherever `where` is true."""
        return Claims(*(np.where(where, *pair) for pair in zip(others, self, strict=True)))


def claims_alone(rooms: np.ndarray, arms: np.ndarray) -> Claims:
    """Return a claim about each system by itself."""
    rows = np.arange(len(rooms))
    nothing = np.zeros(len(rooms))
    claims = Claims(rows, rows, rooms, arms, nothing + 1, nothing, nothing > 0)
    return _open_without_data(claims)


def claims_against(other: int, rooms: np.ndarray, leads: Leads) -> Claims:
    """Return a claim about each system's lead over `other`."""
    rows = np.arange(len(rooms))
    others = np.full(len(rooms), other)
    gains = leads.own_gains, leads.other_gains
    return _open_without_data(Claims(rows, others, rooms, leads.arms, *gains, leads.is_paired))


def _open_without_data(claims: Claims) -> Claims:
    is_unknown = np.isnan(claims.rooms) | np.isnan(claims.arms)
    if not is_unknown.any():
        return claims
    return claims._replace(
        rooms=np.where(is_unknown, 0.0, claims.rooms),
        arms=np.where(is_unknown, np.inf, claims.arms),
        own_gains=np.where(np.isnan(claims.own_gains), np.inf, claims.own_gains),
        other_gains=np.where(np.isnan(claims.other_gains), np.inf, claims.other_gains),
    )


def strongest(alternatives: Iterable[Claims]) -> Claims:
    """Return, for each system, the claim that is nearest to being settled. One is enough."""
    first, *rest = alternatives
    for claims in rest:
        first = first.replaced(claims.margins > first.margins, claims)
    return first


def joined(parts: Iterable[Claims]) -> Claims:
    none = claims_alone(np.empty(0), np.empty(0))
    return Claims(*(np.concatenate(fields) for fields in zip(none, *parts, strict=True)))


def system_margins(claims: Claims, n_systems: int) -> np.ndarray:
    """Return each system's least margin, among the claims that its further runs would help."""
    margins = np.full(n_systems, np.inf)
    own_shares, other_shares = shares_of(claims)
    for rows, shares in (claims.rows, own_shares), (claims.others, other_shares):
        helps = shares >= WORTH_RUNS
        np.minimum.at(margins, rows[helps], claims.margins[helps])
    return margins


def shares_of(claims: Claims) -> tuple[np.ndarray, np.ndarray]:
    """Return the gains of a claim's two systems, as shares of the greater."""
    greater = np.maximum(claims.own_gains, claims.other_gains)
    with np.errstate(divide="ignore", invalid="ignore"):
        own = np.where(claims.own_gains == greater, 1.0, claims.own_gains / greater)
        other = np.where(claims.other_gains == greater, 1.0, claims.other_gains / greater)
    return own, other
