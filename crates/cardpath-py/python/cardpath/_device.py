"""The devices. Each method names an operation of the native module, and types its result."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from copy import copy
from os import PathLike, fspath
from typing import ClassVar, TypeVar

from . import _native
from ._errors import InvalidError, error_of
from ._fields import Fields, Pairs, as_bytes, as_int, pairs
from ._job import Job
from ._results import (
    Candidate,
    CardReport,
    Event,
    Info,
    Issued,
    RawReply,
    Receipt,
    Status,
    status_of,
    tracks_of,
)

_D = TypeVar("_D", bound="Device")


def _checked(answer: tuple[int, Pairs], raised: BaseException | None = None) -> Fields:
    fields = dict(answer[1])
    error = error_of(answer[0], fields)
    if raised is not None and not (error and isinstance(raised, Exception)):
        # The program is to stop, and must still be able to learn what became of the card.
        vars(raised).update(outcome=error.outcome if error else "done", card=fields.get("card"))
        raise raised from error
    if error:
        raise error from raised
    if "warning" in fields:
        warnings.warn(fields["warning"], RuntimeWarning, stacklevel=2)
    return fields


def devices() -> list[Candidate]:
    """The serial ports and USB readers. None of them is opened."""
    found = _checked(_native.devices())
    return [
        Candidate(
            address=found[f"address{n}"],
            model=found.get(f"model{n}"),
            product=found.get(f"product{n}"),
        )
        for n in range(int(found["count"]))
    ]


class Device:
    """What dispensers and readers share. Threads may share one, and their calls take turns.

    Times are in seconds. A `key` is "a:HEX" or "b:HEX", and the factory's key A by default.
    """

    _default_model: ClassVar[str | None] = None
    _handle: _native.Handle
    _canceller: _native.Canceller | None = None
    model: str

    def __init__(self) -> None:
        raise TypeError(f"use {type(self).__name__}.open(address)")

    @classmethod
    def open(
        cls: type[_D],
        address: str,
        *,
        model: str | None = None,
        baud: int | None = None,
        timeout: float | None = None,
        strict: bool = False,
        journal: str | PathLike[str] | None = None,
        trace: str | PathLike[str] | None = None,
        trace_unmasked: bool = False,
    ) -> _D:
        """Opens `address`, such as "/dev/ttyUSB0", "COM3", "hid" or "sim:cim1000".

        With `strict`, no NAK is trusted: a damaged APDU ends as unknown, and none runs twice.
        """
        options = pairs(
            model=model or cls._default_model,
            baud=baud,
            timeout=timeout,
            strict=strict,
            journal=journal and fspath(journal),
            trace=trace and fspath(trace),
            trace_unmasked=trace_unmasked,
        )
        answer, handle = _native.open(address, options)
        device = cls.__new__(cls)
        device.model = _checked(answer)["model"]
        assert handle is not None
        device._handle = handle
        if issubclass(cls, Dispenser) and device.model == Reader._default_model:
            device.close()
            raise InvalidError("the CRT-310 is a reader; use Reader.open")
        return device

    def close(self) -> None:
        """Closes the port, once a running operation has ended. No card is moved."""
        _checked(*self._handle.call("close", [], None, lambda *_: []))

    def __enter__(self: _D) -> _D:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def until(self: _D, canceller: _native.Canceller) -> _D:
        """The same device, with operations that `canceller` stops."""
        tied = copy(self)
        tied._canceller = canceller
        return tied

    def _call(self, operation: str, /, **values: object) -> Fields:
        return _checked(
            *self._handle.call(operation, pairs(**values), self._canceller, lambda *_: [])
        )

    def info(self) -> Info:
        """Reads the device's name and firmware version."""
        found = self._call("info")
        return Info(
            model=found["model"],
            name=found["name"],
            firmware=found["firmware"],
            serial_number=found.get("serial_number"),
        )

    def status(self) -> Status:
        """Reads where the card is, and how full the stacker is."""
        return status_of(self._call("status"))

    def set_bin(self, cards: int, capacity: int | None = None) -> None:
        """Says how many cards the bin holds now, and at how many it is full."""
        self._call("set_bin", cards=cards, capacity=capacity)

    def watch(self) -> None:
        """Polls on a thread, so that `next_event` also answers while an operation runs."""
        self._call("watch")

    def next_event(self, wait: float | None = None) -> Event | None:
        """The next change, or None if there is none within `wait`."""
        found = self._call("next_event", wait=wait)
        status = status_of(found) if "card" in found else None
        if "event" not in found:
            return None
        return Event(event=found["event"], change=found.get("change"), status=status)

    def eject(self) -> None:
        """Puts the card at the front."""
        self._call("eject")

    def capture(self) -> None:
        """Sends the card to the bin."""
        self._call("capture")

    def hand_over(self, wait: float) -> str:
        """Ejects the card, captures it if it is not taken within `wait`, and returns its fate."""
        return self._call("hand_over", wait=wait)["card"]

    def clear(self, leftover: str) -> str | None:
        """Deals with a card that an earlier run left inside, and returns its fate.

        `leftover` is "leave", "eject" or "capture".
        """
        return self._call("clear", leftover=leftover).get("card")

    def read_tracks(self) -> dict[int, str]:
        """Reads the tracks that are not blank."""
        return tracks_of(self._call("read_tracks"))

    def uid(self) -> bytes:
        """Reads the UID of a contactless card."""
        return bytes.fromhex(self._call("uid")["uid"])

    def read_block(self, block: int, *, key: str | None = None) -> bytes:
        """Reads one block of a MIFARE Classic card."""
        return bytes.fromhex(self._call("read_block", block=block, key=key)["data"])

    def write_block(self, block: int, data: bytes, *, key: str | None = None) -> None:
        """Writes a data block, and reads it back."""
        self._call("write_block", block=block, data=data, key=key)

    def write_value(self, block: int, value: int, *, key: str | None = None) -> None:
        """Makes a block a value block."""
        self._call("write_value", block=block, value=value, key=key)

    def balance(self, block: int, *, key: str | None = None) -> int:
        """Reads a value block."""
        return int(self._call("balance", block=block, key=key)["balance"])

    def credit(
        self,
        block: int,
        amount: int,
        *,
        key: str | None = None,
        id: str | None = None,
        expect_balance: int | None = None,
        expect_uid: bytes | None = None,
    ) -> Receipt:
        """Adds to a value block exactly once, and with an `id` once for that ID in the journal."""
        return self._transact("credit", block, amount, key, id, expect_balance, expect_uid)

    def debit(
        self,
        block: int,
        amount: int,
        *,
        key: str | None = None,
        id: str | None = None,
        expect_balance: int | None = None,
        expect_uid: bytes | None = None,
    ) -> Receipt:
        """Subtracts as `credit` adds."""
        return self._transact("debit", block, amount, key, id, expect_balance, expect_uid)

    def _transact(self, operation: str, *values: object) -> Receipt:
        names = ("block", "amount", "key", "id", "expect_balance", "expect_uid")
        done = self._call(operation, **dict(zip(names, values, strict=True)))
        after, before = as_int(done.get("balance")), as_int(done.get("balance_before"))
        return Receipt(
            balance=after,
            balance_before=before,
            uid=as_bytes(done.get("uid")),
            repeated=done.get("repeated") == "true",
        )

    def reset_chip(self) -> bytes:
        """Resets the card's chip, and returns its ATR."""
        return bytes.fromhex(self._call("reset_chip")["atr"])

    def transmit(self, apdu: bytes, *, repeatable: bool = False) -> bytes:
        """Sends an APDU, and returns the whole response with its status word.

        A `repeatable` one does no harm if it runs twice, and is sent again after a line fault.
        """
        return bytes.fromhex(self._call("transmit", apdu=apdu, repeatable=repeatable)["data"])

    def raw(self, code: str, data: bytes = b"") -> RawReply:
        """Runs any command of the device's protocol, such as "C11"."""
        reply = self._call("raw", code=code, data=data)
        return RawReply(data=bytes.fromhex(reply["data"]), status=reply.get("status"))

    def set_faults(self, *, seed: int = 0, lose: int | None = None, **rates: float) -> None:
        """Replaces a simulator's faults: message number `lose`, and `rates` such as `drop=0.01`."""
        self._call("faults", seed=seed, lose=lose, **rates)


class Dispenser(Device):
    """A KYTronics card issuing machine."""

    def issue(
        self,
        job: Job,
        *,
        id: str | None = None,
        personalize: Callable[[bytes | None], Job | None] | None = None,
        commit: Callable[[bytes | None], None] | None = None,
        revoke: Callable[[bytes | None], None] | None = None,
    ) -> Issued:
        """Takes a card, encodes and verifies it, and hands it out; with an `id`, once for that ID.

        The callbacks run on this thread, and get the UID if the job reads it. `personalize` may
        return a further job for the card. `commit` records a whole card, and `revoke` takes that
        back if the card cannot be handed out. An exception from the first two bins the card.
        """

        def hook(stage: str, uid: str | None) -> Pairs:
            if stage == "personalize" and personalize is not None:
                more = personalize(as_bytes(uid))
                return [] if more is None else more._pairs
            callback = {"commit": commit, "revoke": revoke}.get(stage)
            if callback is not None:
                callback(as_bytes(uid))
            return []

        arguments = job._pairs + pairs(id=id)
        done = _checked(*self._handle.call("issue", arguments, self._canceller, hook))
        return Issued(
            card=done.get("card"),
            uid=as_bytes(done.get("uid")),
            repeated=done.get("repeated") == "true",
        )

    def dispense(self, to: str) -> None:
        """Takes a card from the stacker to "mag", "chip", "rf", "feeder" or "printer"."""
        self._call("dispense", to=to)

    def move(self, to: str) -> None:
        """Moves the card within the machine."""
        self._call("move", to=to)

    def write_track(self, track: int, data: str) -> None:
        """Writes one track, and reads it back."""
        self._call("write_track", track=track, data=data)


class Reader(Device):
    """A Creator CRT-310 motorized card reader."""

    _default_model = "crt310"

    def accept(self, wait: float | None = None) -> None:
        """Waits for a card, and takes it in."""
        self._call("accept", wait=wait)

    def read(self, wait: float | None = None) -> CardReport:
        """Takes a card in, reads its tracks, UID and ATR, and ejects it."""
        card = self._call("read", wait=wait)
        return CardReport(
            tracks=tracks_of(card), uid=as_bytes(card.get("uid")), atr=as_bytes(card.get("atr"))
        )
