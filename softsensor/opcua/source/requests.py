"""The requests that a source makes in one session, each within the server's limits."""

from collections.abc import Awaitable, Callable, Sequence
from typing import Generic, TypeVar

from asyncua import Client, ua
from asyncua.common.utils import Buffer
from asyncua.ua.uaerrors import BadTooManyOperations

Asked = TypeVar("Asked")
Answer = TypeVar("Answer")


class Batched(Generic[Asked, Answer]):
    """Small PLCs take fewer operations a request than they say, so ask until they agree."""

    def __init__(self, call: Callable[[list[Asked]], Awaitable[list[Answer]]]) -> None:
        self.size = 100
        self._call = call

    async def __call__(self, operations: Sequence[Asked]) -> list[Answer]:
        answers: list[Answer] = []
        while batch := list(operations[len(answers) : len(answers) + self.size]):
            try:
                answered = await self._call(batch)
            except BadTooManyOperations:
                if len(batch) == 1:
                    raise
                self.size = len(batch) // 2
                continue
            if len(answered or ()) != len(batch):
                raise ConnectionError("the server answered only a part of a request")
            answers += answered
        return answers


def reader(client: Client, max_age: float = 0.0) -> Batched[ua.ReadValueId, ua.DataValue]:
    """With a `max_age` in seconds, a gateway may answer from its cache and spare its fieldbus."""
    return Batched(
        lambda asked: client.uaclient.read(
            ua.ReadParameters(MaxAge=1000 * max_age, NodesToRead=asked)
        )
    )


async def undecoded(client: Client, request: object, timeout: float | None = None) -> Buffer:
    """The response to a request, past asyncua's session. A `timeout` of zero is none."""
    if client.uaclient.protocol is None:
        raise ConnectionError("the connection was closed")
    return await client.uaclient.protocol.send_request(request, timeout)


def value_of(data: ua.DataValue) -> object:
    return data.Value.Value if data.Value else None


def status_of(data: ua.DataValue) -> int:
    return data.StatusCode.value if data.StatusCode else 0
