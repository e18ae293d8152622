"""What can go wrong."""


class Error(Exception):
    """A refusal or a failure. `code` is the gateway's name for its cause, such as "conflict"."""

    def __init__(self, message: str, code: str = "failed") -> None:
        super().__init__(message)
        self.code = code


class Unavailable(Error):
    """No gateway did what was asked within the time for retries."""

    def __init__(self, message: str) -> None:
        super().__init__(message, "unavailable")


class TakenOver(Error):
    """A named consumer's place was moved by another reader, reset or removed. Open it again to go on from there."""

    def __init__(self, message: str) -> None:
        super().__init__(message, "moved")


class Expired(Error):
    """Records expired before the consumer got to them. `missed` says how many."""

    def __init__(self, message: str, missed: int = 0) -> None:
        super().__init__(message, "expired")
        self.missed = missed
