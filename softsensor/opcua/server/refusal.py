"""Saying no to a client."""

from asyncua import ua
from asyncua.common.utils import ServiceError

Codes = ua.StatusCodes


class Refusal(ServiceError):
    """Ends a request, one of its operations or a connection. A `reason` goes to our log only."""

    def __init__(self, code: int, reason: str = "") -> None:
        super().__init__(code)
        self.reason = reason
