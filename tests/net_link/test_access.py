import gzip
import logging
import socket
import ssl
import stat
from contextlib import closing
from urllib.parse import urlsplit

import pytest

from core_ext.errors import InputError, StoreError, SyncError
from firmware_app.upkeep.backup import back_up
from net_link.access import invitations
from net_link.access.accounts import Accounts
from net_link.access.keyring import Keyring, Role
from net_link.access.logins import Logins
from net_link.access.throttle import ThrottledError
from net_link.bundle_file import read_frames
from net_link.messages import RefusedError

from harness import http
from stored_runs import add_run

PASSWORD = "Gänsefüßchen 42"


@pytest.fixture(autouse=True)
def quick_hashes(monkeypatch):
    """The same function, at a cost that suits a test."""
    from werkzeug.security import generate_password_hash

    for module in ("accounts", "logins"):
        monkeypatch.setattr(
            f"net_link.access.{module}.generate_password_hash",
            lambda password, method: generate_password_hash(password, f"{method}:256:8:1"),
        )


def log_in(client, name="ana", password=PASSWORD, path="/login"):
    return client.post(path, data={"name": name, "password": password})


@pytest.mark.parametrize("side", ["box", "desk"])
def test_loopback_is_open_until_there_is_a_user(rig, side):
    party = getattr(rig, side)
    client = party.app().test_client()
    assert client.get("/api/v1/session").json["user"] == "local user"
    party.command(
        "users", "add", "Ana", "--role", "viewer", "--reason", "new", typed=f"{PASSWORD}\r\n"
    )
    assert client.get("/api/v1/session").status_code == 401
    assert log_in(client, password="wrong").status_code == 401
    # As another keyboard encodes it.
    response = log_in(client, "ANA ", PASSWORD.replace("ä", "a\u0308"))
    assert {"HttpOnly", "SameSite=Strict"} <= set(response.headers["Set-Cookie"].split("; "))
    assert client.get("/api/v1/audit").status_code == 403
    party.command("users", "change", "ana", "--role", "manager")
    trail = client.get("/api/v1/audit").json[::-1]
    assert [line["reason"] for line in trail] == ["new", "logged in", "user changed"]
    assert (trail[0]["text"], trail[1]["actor"]) == ("User Ana was added as viewer.", "Ana")
    party.command("users", "change", "ana", "--password", typed="another password\n")
    assert client.get("/api/v1/session").status_code == 401
    assert log_in(client, password="another password").status_code == 303
    party.command("users", "add", "bo", "--role", "viewer", typed=f"{PASSWORD}\n")
    party.command("users", "remove", "ana")
    assert client.get("/api/v1/session").status_code == 401
    assert party.command("users", "list").split() == ["viewer", "bo"]


@pytest.mark.parametrize(
    ("name", "password", "cause"),
    [
        ("ana", PASSWORD, "already a user"),
        ("bo", "short", "from 8 to"),
        ("PeakBox", PASSWORD, "programs themselves"),
        ("token:x", PASSWORD, "cannot be a name"),
        ("a\x1b[2J", PASSWORD, "cannot be a name"),
    ],
)
def test_bad_accounts_are_refused(store, name, password, cause):
    (accounts := Accounts(store, "tester")).add_user("Ana", Role.VIEWER, PASSWORD)
    with pytest.raises(InputError, match=cause):
        accounts.add_user(name, Role.MANAGER, password)
    assert [user.name for user in accounts.keyring.read().users] == ["Ana"]


def test_guessing_is_slowed_by_address_and_by_name_and_logins_expire(store):
    (accounts := Accounts(store, "tester")).add_user("ana", Role.VIEWER, PASSWORD)
    now, diary = [0.0], []
    logins = Logins(accounts.keyring, lambda *entry: diary.append(entry), lambda: now[0])
    assert [logins.log_in(f"guess {n}", "x", "one") for n in range(5)] == [None] * 5
    for wait_s in (2, 4, 8, 16, 32, 64, 128, 256, 300, 300):
        with pytest.raises(ThrottledError, match=f"in {wait_s} s"):
            logins.log_in("ana", PASSWORD, "one")
        now[0] += wait_s
        assert logins.log_in(f"guess {now}", "x", "one") is None
    secret = logins.log_in("ana", PASSWORD, "two")
    assert [logins.log_in("ana", "x", f"address {n}") for n in range(10)] == [None] * 10
    with pytest.raises(ThrottledError):
        logins.log_in("Ana", PASSWORD, "a fresh address")
    assert [topic for topic, *_ in diary] == ["logins throttled", "logged in", "logins throttled"]
    assert "guess" not in str(diary)
    assert logins.resume(secret)[0].name == "ana"
    now[0] += 12 * 3600
    assert logins.resume(secret) is None


def test_the_form_says_when_to_try_again_and_leads_only_to_our_pages(rig):
    Accounts(rig.desk.store, "tester").add_user("ana", Role.VIEWER, PASSWORD)
    client = rig.desk.app().test_client()
    assert log_in(client, path=client.get("/boxes").location).location == "/boxes"
    for elsewhere in (
        "//other.example",
        "https://other.example",
        "/%5Cother.example",
        "/%0d%0aX:y",
    ):
        assert log_in(client, path=f"/login?next={elsewhere}").location == "/"
    answers = [log_in(client, password="x") for _ in range(6)]
    assert [answer.status_code for answer in answers] == [401] * 5 + [429]
    assert answers[-1].headers["Retry-After"] == "2"


def test_a_damaged_keyring_lets_nobody_in(rig):
    rig.desk.command("tokens", "add", "lims", "--role", "viewer")
    (rig.desk.folder / "private" / "keyring.json").write_text('{"format": 1, "users": [')
    assert rig.desk.app().test_client().get("/api/v1/runs").status_code == 503
    with pytest.raises(StoreError, match=r"keyring\.json: damaged"):
        rig.desk.command("users", "list")


def test_pairing_pins_the_certificate_and_the_token_can_be_revoked(rig):
    box, desk, impostor = rig.box, rig.desk, rig.new_box("impostor")
    box.command("users", "add", "ana", "--role", "manager", typed=f"{PASSWORD}\n")
    add_run(box.store)
    with pytest.raises(RefusedError, match="pair with it"):
        rig.sync("pull")
    heard, code = [], box.invitation()
    impostor.meddle = lambda response: heard.append(response) or response
    with pytest.raises(SyncError, match="not the one that the code names"):
        desk.command("pair", impostor.url, code)
    desk.command("pair", box.url, code.lower().replace("o", "0"), "--name", "gc 1")
    with pytest.raises(SyncError, match="used or expired"):
        rig.new_desk("other").command("pair", box.url, code)
    desk.command("sync", "--once")
    assert desk.sound_runs() == box.runs()

    desk.command("boxes", "add", "gc 1", impostor.url)
    with pytest.raises(SyncError, match="not the one that was paired with"):
        desk.command("sync", "--once")
    assert heard == []
    desk.command("boxes", "add", "gc 1", box.url)
    box.command("tokens", "revoke", box.command("tokens", "list").split()[-1])
    with pytest.raises(RefusedError, match="revoked"):
        desk.command("sync", "--once")


def test_a_removed_box_can_push_no_more(rig):
    rig.sync("push")
    rig.box.command("pair", rig.desk.url, rig.desk.invitation())
    assert len(rig.desk.command("tokens", "list").splitlines()) == 1
    rig.sync("push")
    rig.desk.command("boxes", "remove", "box")
    with pytest.raises(RefusedError, match="revoked"):
        rig.sync("push")
    rig.box.command("unpair", rig.box.command("unpair").split()[0])
    assert Keyring(rig.box.folder).read().links == {}


def test_a_code_expires_and_pairs_only_a_box_with_a_desk(rig, monkeypatch):
    with pytest.raises(SyncError, match="pairs only with a box"):
        rig.new_desk("other").command("pair", rig.desk.url, rig.desk.invitation())
    monkeypatch.setattr(invitations, "VALID_HOURS", 0)
    with pytest.raises(SyncError, match="expired"):
        rig.box.link_to(rig.desk)
    with pytest.raises(InputError, match="eight groups"):
        rig.box.command("pair", rig.desk.url, "ABCDE")


def test_secrets_stay_out_of_stores_bundles_backups_and_logs(rig, tmp_path, caplog):
    box, desk = rig.box, rig.desk
    caplog.set_level(logging.DEBUG)
    box.command("users", "add", "ana", "--role", "manager", typed=f"{PASSWORD}\n")
    token = box.command("tokens", "add", "lims", "--role", "viewer").strip()
    desk.command("pair", box.url, code := box.invitation())
    # A password typed into the wrong field.
    for _ in range(5):
        log_in(http, PASSWORD, "ana", f"{box.url}/login")
    for route in ("pull", "push", "bundle"):
        rig.sync(route)
    back_up(box.folder, tmp_path / "backup")
    box.command("bundle", rig.stick, "--all")
    keys = [Keyring(party.folder).read() for party in (box, desk)]
    secrets = [PASSWORD, token, code, invitations.parts_of(code)[1], "PRIVATE KEY"]
    secrets += [link.token for each in keys for link in each.links.values()]
    secrets += [keys[0].users[0].password_hash[-40:], *(each.sha256 for each in keys[0].tokens)]
    files = [
        path for path in tmp_path.rglob("*") if path.is_file() and path.parent.name != "private"
    ]
    public = b"".join(path.read_bytes() for path in files) + caplog.text.encode()
    public += b"".join(read_frames(next(rig.stick.iterdir()), "bundle"))
    assert b"User ana was added" in public
    assert [secret for secret in secrets if secret.encode() in public] == []
    kept = (private := box.folder / "private").joinpath("keyring.json").read_text()
    assert PASSWORD not in kept
    assert token not in kept
    modes = [
        stat.S_IMODE(path.stat().st_mode)
        for path in (private, private / "tls.pem", private / "keyring.json")
    ]
    assert modes == [0o700, 0o600, 0o600]


def test_a_stalled_or_broken_handshake_holds_up_nobody(rig, capfd):
    address = "127.0.0.1", urlsplit(rig.desk.url).port
    with closing(socket.create_connection(address)) as stalled:
        stalled.sendall(b"\x16\x03")
        with closing(socket.create_connection(address)) as broken:
            broken.sendall(b"\x16 is no handshake")
        assert ssl.get_server_certificate(address, timeout=10)
        assert http.get(f"{rig.desk.url}/api/v1/health", timeout=10).status_code == 200
    assert "Traceback" not in capfd.readouterr().err


def test_a_packed_request_is_held_to_the_same_limit(rig):
    bomb, packed = gzip.compress(b" " * 10_000_000), {"Content-Encoding": "gzip"}
    response = rig.box.app().test_client().post("/api/v1/pair", data=bomb, headers=packed)
    assert (response.status_code, "over the limit" in response.text) == (400, True)
