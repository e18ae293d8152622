"""The producer: numbered batches, one on its way at a time."""

import base64
import threading
import time
from collections import deque
from dataclasses import dataclass, field
from typing import Self

from gfskit._errors import Error
from gfskit._gateways import Channel, Gateways

_RECORD_OVERHEAD = 4  # what a record counts for against the gateway's limit, beside its length


@dataclass
class _Batch:
    first: int
    due: float
    count: int = 0
    body: bytearray = field(default_factory=bytearray)


class Producer:
    """Stores each record once and in order, whichever gateways fail meanwhile. Threads can share it.

    `name` stands for one stream of records, which one process at a time sends. The producer goes on
    after the records that the name holds. With `start` it numbers its records from there instead, so
    that input can be replayed: the records that are stored already are compared and passed over.

    A batch is sent at `batch_bytes`, or `linger` seconds after its first record. `send` waits while
    `buffer_bytes` are not acknowledged. A failure is final, and every later call raises it.
    """

    def __init__(
        self,
        gateways: Gateways,
        path: str,
        name: str,
        *,
        start: int | None = None,
        batch_bytes: int = 512 << 10,
        buffer_bytes: int = 8 << 20,
        linger: float = 0.005,
    ) -> None:
        if start is not None and start < 0:
            raise ValueError("start is a sequence number, from 0")
        self._channel, self._name = Channel(gateways, path), name
        try:
            held, self._limit = self._ask()
            if start is not None and start > held:
                raise Error(f"{name!r} holds {held} records, so a start at {start} would leave a gap", "gap")
        except BaseException:
            self._channel.close()
            raise
        self._batch_bytes, self._buffer_bytes, self._linger = min(batch_bytes, self._limit), buffer_bytes, linger

        self._changed = threading.Condition()  # guards all that follows
        self._next = self._acknowledged = held if start is None else start
        self._waiting: deque[_Batch] = deque()  # only the last takes more records
        self._buffered = 0  # bytes, with those of the batch that is on its way
        self._closed = False
        self._failure: Exception | None = None
        self._sender = threading.Thread(target=self._run, name=f"gfskit producer {name}", daemon=True)
        self._sender.start()

    @property
    def next_sequence(self) -> int:
        """The number that the next record will get."""
        return self._next

    @property
    def acknowledged(self) -> int:
        """The number after the last record that is known to be durable."""
        return self._acknowledged

    def send(self, record: bytes | bytearray | memoryview | str) -> int:
        """Buffers a record, and returns its number. It is durable once `flush` or `close` returns.

        Text is sent as UTF-8. A record that is too large is refused, which harms no other.
        """
        data = _to_bytes(record)
        if len(data) + _RECORD_OVERHEAD > self._limit:
            limit = self._limit - _RECORD_OVERHEAD
            raise Error(f"a record of {len(data)} bytes is over the limit of {limit} bytes", "too_large")
        line = b'{"data":"%s"}\n' % base64.b64encode(data)
        with self._changed:
            while self._buffered and self._buffered + len(line) > self._buffer_bytes and not self._failure:
                self._hurry()
                self._changed.wait()
            self._raise_failure()
            if self._closed:
                raise ValueError("the producer is closed")
            if not self._waiting or len(self._waiting[-1].body) + len(line) > self._batch_bytes:
                self._hurry()
                self._waiting.append(_Batch(self._next, time.monotonic() + self._linger))
                self._changed.notify_all()
            batch = self._waiting[-1]
            batch.body += line
            batch.count += 1
            self._buffered += len(line)
            self._next += 1
            return self._next - 1

    def flush(self) -> None:
        """Returns once every record that was sent before the call is durable."""
        with self._changed:
            sent = self._next
            self._hurry()
            self._changed.wait_for(lambda: self._acknowledged >= sent or self._failure)
            self._raise_failure()

    def close(self) -> None:
        """Flushes, and frees the producer. Without it, what is buffered when the program ends is lost."""
        with self._changed:
            self._closed = True
            self._hurry()
            self._changed.notify_all()
        self._sender.join()
        self._raise_failure()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, raised: BaseException | None, _traceback: object) -> None:
        if raised is None or raised is not self._failure:
            self.close()

    def _ask(self) -> tuple[int, int]:
        """Returns how many records the name holds, and the limit on a batch."""
        answer = self._channel.request("POST", {"producer": self._name})
        fields = answer.fields()
        if "next" not in fields:
            raise answer.error()
        return fields["next"], fields["limit"]

    def _hurry(self) -> None:
        """Ends the linger of the batch that is filling."""
        if self._waiting and self._waiting[-1].due:
            self._waiting[-1].due = 0
            self._changed.notify_all()

    def _raise_failure(self) -> None:
        if self._failure:
            raise self._failure

    def _run(self) -> None:
        try:
            while batch := self._take():
                self._store(batch)
        except Exception as error:  # whatever it is, the callers must not wait for ever
            error.add_note(f"The records of {self._name!r} before number {self._acknowledged} are stored.")
            with self._changed:
                self._failure = error
                self._waiting.clear()
                self._changed.notify_all()
        finally:
            self._channel.close()

    def _take(self) -> _Batch | None:
        """Waits until a batch is due, or the producer is closed and has none."""
        with self._changed:
            while self._waiting or not self._closed:
                left = self._waiting[0].due - time.monotonic() if self._waiting else None
                if left is not None and left <= 0:
                    return self._waiting.popleft()
                self._changed.wait(left)
            return None

    def _store(self, batch: _Batch) -> None:
        params: dict[str, str | int] = {"producer": self._name, "sequence": batch.first, "format": "envelope"}
        answer = self._channel.request("POST", params, bytes(batch.body))
        if answer.fields().get("records") != batch.count:
            raise answer.error()
        with self._changed:
            self._acknowledged += batch.count
            self._buffered -= len(batch.body)
            self._changed.notify_all()


def _to_bytes(record: bytes | bytearray | memoryview | str) -> bytes:
    if isinstance(record, str):
        return record.encode()
    try:
        return memoryview(record).tobytes()
    except TypeError:
        kind = type(record).__name__
        raise TypeError(f"a record is str or bytes, not {kind}; encode it first, as with json.dumps(record)") from None
