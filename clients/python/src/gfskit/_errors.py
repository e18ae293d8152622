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


class Expired(Error):
    """Records expired before the consumer got to them. `missed` says how many."""

    def __init__(self, message: str, missed: int = 0) -> None:
        super().__init__(message, "expired")
        self.missed = missed
