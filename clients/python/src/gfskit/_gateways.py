"""Requests that go on, from one gateway to the next, until one is answered."""

import http.client
import json
import random
import ssl
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field
from typing import Any
from urllib.parse import SplitResult, quote, urlencode, urlsplit

from gfskit._errors import Error, Expired, TakenOver, Unavailable

_PREFIX = "/records/v1"
# 502 and 504 come from a proxy whose gateway has gone.
_WORTH_RETRYING = {408, 429, 502, 503, 504}
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 2.0


@dataclass(frozen=True)
class Gateways:
    """Where a cluster's gateways are, and how to be known to them. Any number of producers and consumers can share it.

    `token` is one from `gfs token`, or a function that is asked for a fresh one before each request.
    `tls` holds the cluster's authority, and may hold a client certificate in place of a token.
    A gateway that is silent for `timeout` seconds is left for the next. A request is retried for `retry_for` seconds.
    """

    urls: str | Sequence[str]
    _: KW_ONLY
    token: str | Callable[[], str] | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None
    timeout: float = 20.0
    retry_for: float = 120.0


@dataclass(frozen=True)
class Answer:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    def fields(self) -> dict[str, Any]:
        """Returns nothing for a body that is no JSON object, such as a proxy's page."""
        try:
            fields = json.loads(self.body)
        except ValueError:
            return {}
        return fields if isinstance(fields, dict) else {}

    def error(self) -> Error:
        fields = self.fields()
        if fields.get("code") == "expired":
            return Expired(fields["error"], fields["missed"])
        if fields.get("code") == "moved":
            return TakenOver(fields["error"])
        if "code" in fields and "error" in fields:
            return Error(fields["error"], fields["code"])
        return Error(f"this is no answer of a gateway for records: {self.status} {self.body[:200]!r}")


class Channel:
    """One thread's connection to one path. Every request that it is given must be safe to repeat."""

    def __init__(self, gateways: Gateways, path: str) -> None:
        urls = gateways.urls.split(",") if isinstance(gateways.urls, str) else gateways.urls
        if not urls:
            raise ValueError("there is no gateway's address")
        if not path.startswith("/"):
            raise ValueError(f"a path in the cluster starts with /, unlike {path!r}")
        self._gateways, self._path = gateways, path
        self._urls = [_parse(url) for url in urls]
        self._current = random.randrange(len(urls))  # so that many clients spread out
        self._connection: http.client.HTTPConnection | None = None

    def request(self, method: str, params: Mapping[str, str | int], body: bytes = b"", wait: float = 0) -> Answer:
        """Returns an answer of 200. The gateway may take `wait` seconds longer than usual."""
        give_up, pause = None, _FIRST_PAUSE
        while True:
            asked_for = 0.0
            for _ in self._urls:
                try:
                    answer = self._attempt(method, params, body, self._gateways.timeout + wait)
                except ssl.SSLCertVerificationError as error:
                    raise Error(f"{self._url.netloc} is not trusted: {error}", "untrusted") from error
                except (OSError, http.client.HTTPException) as error:
                    failure = f"{self._url.netloc}: {error!r}"
                else:
                    if answer.status == 200:
                        return answer
                    if answer.status not in _WORTH_RETRYING:
                        raise answer.error()
                    failure, asked_for = f"{self._url.netloc}: {answer.error()}", _retry_after(answer)
                self.close()
                self._current = (self._current + 1) % len(self._urls)
            give_up = give_up or time.monotonic() + self._gateways.retry_for
            left = give_up - time.monotonic()
            if left <= 0:
                raise Unavailable(f"no gateway served {self._path} for {self._gateways.retry_for:g} s; {failure}")
            time.sleep(min(left, asked_for + random.uniform(pause / 2, pause)))
            pause = min(2 * pause, _LONGEST_PAUSE)

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    @property
    def _url(self) -> SplitResult:
        return self._urls[self._current]

    def _attempt(self, method: str, params: Mapping[str, str | int], body: bytes, timeout: float) -> Answer:
        token = self._gateways.token() if callable(self._gateways.token) else self._gateways.token
        headers = {"Authorization": f"Bearer {token.strip()}"} if token else {}
        target = f"{self._url.path}{_PREFIX}{quote(self._path)}?{urlencode(params)}"
        # It is put back only after a whole answer, so an interrupted request leaves no answer for the next to find.
        connection, self._connection = self._connection or self._connect(), None
        try:
            if connection.sock is None:
                connection.connect()
            connection.sock.settimeout(timeout)
            with suppress(BrokenPipeError, ConnectionResetError):  # a refusal can come before the body has gone
                connection.request(method, target, body or None, headers)
            response = connection.getresponse()
            answer = Answer(response.status, response.headers, response.read())
        except BaseException:
            connection.close()
            raise
        self._connection = connection
        return answer

    def _connect(self) -> http.client.HTTPConnection:
        if self._url.scheme == "https":
            return http.client.HTTPSConnection(
                self._url.netloc, timeout=self._gateways.timeout, context=self._gateways.tls
            )
        return http.client.HTTPConnection(self._url.netloc, timeout=self._gateways.timeout)


def _parse(url: str) -> SplitResult:
    """Takes an address with or without the prefix. What precedes that is a proxy's."""
    parts = urlsplit(url.strip())
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError(f"a gateway's address is http://HOST:PORT or https://HOST:PORT, unlike {url!r}")
    return parts._replace(path=parts.path.rstrip("/").removesuffix(_PREFIX))


def _retry_after(answer: Answer) -> float:
    seconds = answer.headers.get("Retry-After", "")
    return float(seconds) if seconds.isdecimal() else 0.0
