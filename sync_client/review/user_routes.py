"""Who is let in, managed from a page. Every change takes the password of whoever makes it."""

from typing import Annotated, Literal

from flask import Blueprint, Response, render_template
from msgspec import Meta, Struct

from core_ext.errors import InputError
from core_ext.store.database import Store
from net_link.access.accounts import LOCAL_USER, Accounts, named
from net_link.access.keyring import Keyring, Role
from net_link.web.access_routes import HTML
from net_link.web.guard import caller, require_password
from net_link.web.json_io import body_as, reply
from net_link.web.operations import Need, Operation

_Text = Annotated[str, Meta(max_length=1000)]


class NewPassword(Struct, kw_only=True, forbid_unknown_fields=True):
    # The caller's own.
    password: _Text = ""
    new_password: _Text | None = None
    # The new one again.
    repeated: _Text | None = None

    def __post_init__(self) -> None:
        if self.new_password != self.repeated:
            raise ValueError("the new password and its repetition differ")


class UserChange(NewPassword, kw_only=True):
    action: Literal["add", "change", "remove"]
    name: _Text
    role: Literal["viewer", "operator", "manager"] | None = None


def user_routes(archive: Store) -> Blueprint:
    routes, keyring = Blueprint("users", __name__), Keyring(archive.folder)

    @routes.get("/users")
    @Operation(Need.VIEWER, "The page of one's own account, and for a manager of all users", HTML)
    def page() -> str:
        return render_template("users.html", users=keyring.read().users)

    @routes.post("/api/v1/users")
    @Operation(Need.MANAGER, "Add, change or remove a user", dict[str, str], body=UserChange)
    def change() -> Response:
        wanted, accounts = body_as(UserChange), Accounts(archive, caller().name)
        if caller().name != LOCAL_USER:
            require_password(wanted.password)
        role, users = wanted.role and Role(wanted.role), keyring.read().users
        user = named(users, wanted.name)
        stays = role == Role.MANAGER or (wanted.action == "change" and role is None)
        others = [each for each in users if each is not user and each.role == Role.MANAGER]
        if not (others or (stays and wanted.action != "remove")):
            raise InputError("role: there must be a manager, or nobody could add users here")
        if wanted.action == "change" and not (role or wanted.new_password):
            raise InputError("give another role or a new password")
        if wanted.action == "add":
            accounts.add_user(wanted.name, role or Role.VIEWER, wanted.new_password or "")
        elif wanted.action == "change":
            accounts.change_user(wanted.name, role, wanted.new_password)
        else:
            accounts.remove_user(wanted.name)
        return reply({each.name: each.role for each in keyring.read().users})

    @routes.post("/api/v1/password")
    @Operation(Need.VIEWER, "Change one's own password", dict[str, str], body=NewPassword)
    def change_password() -> Response:
        wanted = body_as(NewPassword)
        name = require_password(wanted.password).name
        Accounts(archive, name).change_user(name, None, wanted.new_password or "")
        return reply({name: caller().role})

    return routes
