"""An exception for each outcome but "done"."""

from typing import ClassVar

from ._fields import Fields, as_bytes, as_int


class Error(Exception):
    """An operation that is not done. What is not known of it is None."""

    outcome: ClassVar[str]

    def __init__(self, message: str, fields: Fields | None = None) -> None:
        super().__init__(message)
        fields = fields or {}
        self.code = fields.get("code")
        self.remedy = fields.get("remedy")
        self.trouble = fields.get("trouble")
        self.card = fields.get("card")
        self.uid = as_bytes(fields.get("uid"))
        binned = fields["binned"].split(",") if "binned" in fields else []
        self.binned = [as_bytes(uid or None) for uid in binned]
        self.balance_before = as_int(fields.get("balance_before"))
        self.data = as_bytes(fields.get("data"))
        self.cancelled = "cancelled" in fields


class RefusedError(Error):
    """The device or the card said no."""

    outcome = "refused"


class InvalidError(Error, ValueError):
    """The input is bad."""

    outcome = "invalid"


class NotRunError(Error):
    """It provably changed nothing, and may be tried again."""

    outcome = "not-run"


class UnknownOutcomeError(Error):
    """It may have run, and must not be repeated blindly. `remedy` says what to check."""

    outcome = "unknown"


def error_of(ending: int, fields: Fields) -> Error | None:
    if ending == 0:
        return None
    kind = {1: RefusedError, 2: InvalidError, 3: NotRunError}.get(ending, UnknownOutcomeError)
    return kind(fields["message"], fields)
