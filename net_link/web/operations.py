"""What each route needs and offers. The guard and the OpenAPI file both go by it."""

from collections.abc import Callable
from enum import StrEnum
from typing import Any, TypeVar

from msgspec import Struct

from net_link.access.keyring import Role

_View = TypeVar("_View", bound=Callable[..., Any])


class Need(StrEnum):
    NOTHING = "nothing"
    # For routes that take a secret: no login, but TLS or loopback.
    PRIVACY = "privacy"
    VIEWER = "viewer"
    OPERATOR = "operator"
    MANAGER = "manager"
    PEER_OR_MANAGER = "peer or manager"
    PEER = "peer"


ROLES_FOR = {
    Need.VIEWER: (Role.VIEWER, Role.OPERATOR, Role.MANAGER),
    Need.OPERATOR: (Role.OPERATOR, Role.MANAGER),
    Need.MANAGER: (Role.MANAGER,),
    Need.PEER_OR_MANAGER: (Role.MANAGER, Role.PEER),
    Need.PEER: (Role.PEER,),
}


class Operation(Struct, frozen=True):
    """As a decorator for a view. A body or an answer is a type for JSON, or else a media type."""

    needs: Need
    summary: str
    answer: Any = None
    status: int = 200
    query: type | None = None
    body: Any = None

    def __call__(self, view: _View) -> _View:
        view.__dict__["operation"] = self
        return view


def operation_of(view: Callable[..., Any]) -> Operation:
    """A view that declares nothing is an error, so none can be open by oversight."""
    operation: Operation = view.__dict__["operation"]
    return operation
