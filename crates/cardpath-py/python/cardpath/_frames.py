"""Frames of a serial line, for programs that keep their own I/O."""

from dataclasses import dataclass, field

from . import _native
from ._errors import InvalidError


@dataclass(frozen=True, kw_only=True)
class Item:
    """A frame with its code and payload, or something else with all its bytes.

    `kind` is frame, ack, nak, enq, can, dle-eot, bad-frame or noise.
    """

    kind: str
    code: str | None
    data: bytes = field(repr=False)


def encode(protocol: str, code: str, payload: bytes = b"") -> bytes:
    """A frame of `protocol`, which is "kyt" or "crt310"."""
    try:
        return _native.encode(protocol, code, bytes(memoryview(payload)))
    except ValueError as error:
        raise InvalidError(str(error)) from None


class Decoder:
    """Finds the items in one direction of a line, whatever its chunking."""

    def __init__(self, protocol: str) -> None:
        try:
            self._decoder = _native.Decoder(protocol)
        except ValueError as error:
            raise InvalidError(str(error)) from None

    def feed(self, data: bytes) -> list[Item]:
        """The items that `data` completes."""
        return self._items(bytes(memoryview(data)))

    def finish(self) -> list[Item]:
        """Reports the bytes still held, and starts afresh. Call it when the line pauses."""
        return self._items(None)

    def _items(self, chunk: bytes | None) -> list[Item]:
        found = self._decoder.feed(chunk)
        return [Item(kind=kind, code=code, data=data) for kind, code, data in found]
