"""What operations return. No `repr` shows card data."""

from __future__ import annotations

from dataclasses import dataclass, field

from ._fields import Fields


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """A serial port or a USB reader."""

    address: str
    model: str | None
    product: str | None


@dataclass(frozen=True, kw_only=True)
class Info:
    """What a device says of itself."""

    model: str
    name: str
    firmware: str
    serial_number: str | None


@dataclass(frozen=True, kw_only=True)
class Status:
    """Where the card is, how full the stacker is, and any fault that stands."""

    card: str
    stacker: str | None
    fault: str | None
    bin_full: bool


@dataclass(frozen=True, kw_only=True)
class Event:
    """A change, such as the `event` "card" with the `change` "taken"."""

    event: str
    change: str | None
    status: Status | None


@dataclass(frozen=True, kw_only=True)
class Issued:
    """An issued card. It is `repeated` if the journal had its ID as done."""

    card: str | None
    uid: bytes | None = field(repr=False)
    repeated: bool


@dataclass(frozen=True, kw_only=True)
class Receipt:
    """A credit or a debit. One that is `repeated` from the journal has no balances."""

    balance: int | None = field(repr=False)
    balance_before: int | None = field(repr=False)
    uid: bytes | None = field(repr=False)
    repeated: bool


@dataclass(frozen=True, kw_only=True, repr=False)
class CardReport:
    """What a card holds. `tracks` has those that are not blank, by their numbers."""

    tracks: dict[int, str]
    uid: bytes | None
    atr: bytes | None


@dataclass(frozen=True, kw_only=True, repr=False)
class RawReply:
    """The answer to a raw command. Only a reader gives a `status`."""

    data: bytes
    status: str | None


def status_of(fields: Fields) -> Status:
    is_full = fields.get("bin_full") == "true"
    return Status(
        card=fields["card"],
        stacker=fields.get("stacker"),
        fault=fields.get("fault"),
        bin_full=is_full,
    )


def tracks_of(fields: Fields) -> dict[int, str]:
    return {track: fields[f"track{track}"] for track in (1, 2, 3) if f"track{track}" in fields}
