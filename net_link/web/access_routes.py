"""Logging in and out, pairing, and the audit trail: the routes that both programs have."""

import re
from typing import Annotated, NamedTuple

from flask import Blueprint, Response, redirect, render_template, request
from msgspec import Meta, Struct
from werkzeug.wrappers import Response as AnyResponse

from core_ext.errors import InputError
from core_ext.store.database import Store
from core_ext.store.trail import TrailLine, TrailSearch, read_trail
from net_link.access.accounts import Accounts
from net_link.access.invitations import admit
from net_link.access.keyring import Role
from net_link.access.throttle import ThrottledError
from net_link.messages import BOX, DESK, Introduction
from net_link.web.guard import Guard, caller
from net_link.web.json_io import Limit, Offset, body_as, query_as, reply
from net_link.web.operations import Need, Operation

HTML, FORM = "text/html", "application/x-www-form-urlencoded"


class Identity(NamedTuple):
    # "box" or "desk".
    program: str
    name: str


class SessionInfo(Struct):
    user: str
    role: Role
    # Null unless a cookie is what lets the caller in.
    csrf_token: str | None


class TrailQuery(TrailSearch, frozen=True, kw_only=True):
    limit: Limit = 20
    offset: Offset = 0
    subject: Annotated[str, Meta(max_length=200)] | None = None


def access_routes(guard: Guard, store: Store, identity: Identity) -> Blueprint:
    routes = Blueprint("access", __name__, template_folder="templates")

    def form(problem: str | None = None, status: int = 200) -> Response:
        has_users = bool(guard.keyring.read().users)
        page = render_template(
            "login.html", identity=identity, problem=problem, has_users=has_users
        )
        return Response(page, status)

    @routes.get("/login")
    @Operation(Need.PRIVACY, "The login form", HTML)
    def login_form() -> Response:
        return form()

    @routes.post("/login")
    @Operation(
        Need.PRIVACY, "Log in with `name` and `password`, for a cookie", status=303, body=FORM
    )
    def log_in() -> AnyResponse:
        name, password = request.form.get("name", ""), request.form.get("password", "")
        try:
            secret = guard.logins.log_in(name, password, request.remote_addr or "")
        except ThrottledError as error:
            refusal = form(f"Too many failed attempts. Try again in {error.wait_s} s.", 429)
            refusal.headers["Retry-After"] = str(error.wait_s)
            return refusal
        if secret is None:
            return form("The name or the password is wrong.", 401)
        # Only a path of ours, or a link to this page could lead anywhere after the login.
        wanted = request.args.get("next", "")
        response = redirect(wanted if re.fullmatch(r"/(\w[!-~]*|\?[!-~]*)", wanted) else "/", 303)
        response.set_cookie(
            guard.cookie, secret, secure=request.is_secure, httponly=True, samesite="Strict"
        )
        return response

    @routes.post("/logout")
    @Operation(Need.VIEWER, "End this login", status=303)
    def log_out() -> AnyResponse:
        guard.logins.log_out(request.cookies.get(guard.cookie, ""))
        response = redirect("/", 303)
        response.delete_cookie(guard.cookie)
        return response

    @routes.get("/api/v1/session")
    @Operation(Need.VIEWER, "Who the caller is taken for", SessionInfo)
    def session() -> Response:
        return reply(SessionInfo(caller().name, caller().role, caller().csrf_token))

    @routes.get("/api/v1/audit")
    @Operation(Need.MANAGER, "The audit trail, newest first", list[TrailLine], query=TrailQuery)
    def audit() -> Response:
        query = query_as(TrailQuery)
        with store.reading() as db:
            return reply(read_trail(db, query.limit, query.offset, query.subject, query))

    @routes.post("/api/v1/pair")
    @Operation(Need.PRIVACY, "Trade a pairing code for a token", Introduction, body=Introduction)
    def pair() -> Response:
        theirs = body_as(Introduction)
        if theirs.program != (other := DESK if identity.program == BOX else BOX):
            raise InputError(f"this is a {identity.program}, which pairs only with a {other}")
        token = admit(Accounts(store, f"peak{identity.program}"), theirs)
        return reply(
            Introduction(program=identity.program, store=store.id, name=identity.name, secret=token)
        )

    return routes
