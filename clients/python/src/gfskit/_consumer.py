"""The consumer: pages of records, and the place after them."""

import base64
import json
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Self

from gfskit._gateways import Answer, Channel, Gateways


@dataclass(frozen=True, slots=True)
class Record:
    data: bytes
    id: str  # PRODUCER:SEQUENCE, the same whenever the record is read
    time: datetime | None  # when it was stored; a plain record file need not know


class Consumer:
    """Gives each record of a topic or a record file once, in its producer's order. It is for one thread.

    It starts at the oldest record, or at one of these: `after`, which is an earlier `cursor`; `since`,
    a time or how long ago, also as text such as "1h"; the `last` so many records, where 0 is the end.

    With a `name`, a topic keeps the consumer's place, and `since` and `last` matter only while the name is new.
    Records that expired unread raise `Expired`. With `skip_expired` they are counted in `missed` instead.
    """

    def __init__(
        self,
        gateways: Gateways,
        path: str,
        name: str | None = None,
        *,
        after: str | None = None,
        since: datetime | timedelta | str | None = None,
        last: int | None = None,
        skip_expired: bool = False,
        page_records: int = 1000,
    ) -> None:
        if name is not None and after:
            raise ValueError("a named consumer starts where it last committed, so it takes no `after`")
        self.missed = 0
        self._channel, self._name = Channel(gateways, path), name
        self._params: dict[str, str | int] = {
            "format": "envelope",
            "limit": page_records,
            "skip_expired": str(skip_expired).lower(),
        }
        self._unread: deque[Record] = deque()  # of the latest page
        self._page_start = self._page_end = after or None
        self._committed = self._attempted = ""  # they differ while the outcome of a commit is unknown
        self._ended = False
        # The start is fixed here, so that "the end" does not move while a request is retried.
        start = _start(since, last)
        try:
            if name is None:
                self._fetch(0, start)
            else:
                place = _cursor(self._channel.request("PUT", {"consumer": name} | start))
                self._page_end = self._committed = self._attempted = place
        except BaseException:
            self.close()
            raise

    @property
    def cursor(self) -> str | None:
        """A place before every record that has not been given yet. It moves a page at a time, and starts as `after`."""
        return self._page_start if self._unread else self._page_end

    def poll(self, wait: float = 30) -> list[Record]:
        """Returns the next records, or none after `wait` seconds without any. `cursor` is then right after them."""
        if not self._unread:
            self._fetch(wait, {})
        records = list(self._unread)
        self._unread.clear()
        return records

    def __iter__(self) -> Iterator[Record]:
        """Follows the records as they come. A named consumer commits a page when the loop asks for what is after it."""
        while self._unread or not self._ended:
            if not self._unread:
                self._fetch(30, {})
            while self._unread:
                yield self._unread.popleft()
            if self._name is not None:
                self.commit()

    def commit(self) -> None:
        """Stores `cursor` under the consumer's name. It raises `TakenOver` if something else has moved the place."""
        if self._name is None:
            raise ValueError("only a named consumer can commit; save `cursor` instead")
        # A commit that failed may have been stored. It goes first, or it would look like another reader's.
        for place in (self._attempted, self.cursor):
            if place and place != self._committed:
                self._attempted = place
                self._channel.request("PUT", {"consumer": self._name, "from": self._committed, "after": place})
                self._committed = place

    def close(self) -> None:
        """Frees the connection. It does not commit."""
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _fetch(self, wait: float, start: dict[str, str | int]) -> None:
        params = self._params | start | {"after": self._page_end or "", "wait": f"{wait:.3f}s"}
        answer = self._channel.request("GET", params, wait=wait)
        end = _cursor(answer)
        self._unread = deque(_parse(line) for line in answer.body.splitlines())
        self._page_start, self._page_end = self._page_end, end
        self._ended = "Gfs-End" in answer.headers
        self.missed += int(answer.headers.get("Gfs-Missed", 0))


def _start(since: datetime | timedelta | str | None, last: int | None) -> dict[str, str | int]:
    start: dict[str, str | int] = {} if last is None else {"last": last}
    if isinstance(since, datetime):
        start["since"] = since.astimezone().isoformat()
    elif isinstance(since, timedelta):
        start["since"] = f"{since.total_seconds():f}s"
    elif isinstance(since, str):
        start["since"] = since
    elif since is not None:
        raise TypeError(f"since is a datetime, a timedelta or text such as '1h', not {type(since).__name__}")
    return start


def _cursor(answer: Answer) -> str:
    cursor = answer.headers.get("Gfs-Cursor")
    if not cursor:
        raise answer.error()
    return cursor


def _parse(line: bytes) -> Record:
    fields = json.loads(line)
    time = datetime.fromisoformat(fields["time"]) if fields["time"] else None
    return Record(base64.b64decode(fields["data"]), fields["id"], time)
