"""Boxes and desks in this process, and the three ways to sync them."""

import shutil
from contextlib import closing

from click.testing import CliRunner

from core_ext.errors import SyncError
from core_ext.store.database import Store
from core_ext.store.logbook import latest_log
from core_ext.store.receipts import unsynced_run_ids
from core_ext.store.runs import list_runs
from core_ext.store.verification import verify
from firmware_app.acquisition.naming import keep_name
from firmware_app.cli import peakbox
from firmware_app.sync.outpost import Outpost
from firmware_app.sync.push import Pusher
from firmware_app.web.app import sync_app
from net_link.access.keyring import Keyring
from net_link.client import Client
from net_link.web.server import WebServer
from sync_client.cli import peakdesk
from sync_client.review.app import create_app
from sync_client.sync.collector import puller_for, target_for
from sync_client.sync.fleet import all_boxes
from sync_client.sync.notices import open_notices
from sync_client.sync.reception import Reception

ROUTES = ["pull", "push", "bundle"]


def run(program, *arguments, typed=None):
    """A command's output. Its error is raised."""
    done = CliRunner().invoke(program, list(map(str, arguments)), typed, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


class Party:
    """`meddle` sees each of its server's answers."""

    def __init__(self, stack, store):
        self._stack, self.store, self.folder = stack, store, store.folder
        self.meddle = lambda response: response
        self._url = None

    @property
    def url(self):
        if self._url is None:
            (app := self.app()).after_request(lambda response: self.meddle(response))
            server = WebServer("127.0.0.1", 0, self.folder, threads=3)
            self._stack.enter_context(closing(server)).start(app)
            self._url = server.url
        return self._url

    def invitation(self):
        return next(word for word in self.command("invite").split() if word.count("-") == 7)

    def runs(self):
        with self.store.reading() as db:
            return list_runs(db)

    def problems(self):
        with self.store.reading() as db:
            return verify(db).problems

    def sound_runs(self):
        assert self.problems() == []
        return self.runs()

    def logbook(self):
        with self.store.reading() as db:
            return list(latest_log(db))[::-1]


class RigBox(Party):
    def __init__(self, stack, store, outpost=None):
        super().__init__(stack, store)
        self.outpost = outpost or Outpost(store, store.folder.name)
        keep_name(store, self.outpost.name)

    def app(self):
        return sync_app(self.outpost)

    def command(self, *arguments, typed=None):
        return run(peakbox, *arguments, "--data", self.folder, typed=typed)

    def unsynced(self):
        with self.store.reading() as db:
            return unsynced_run_ids(db)

    def link_to(self, desk):
        """Pairs first, if need be."""

        def find():
            links = Keyring(self.folder).read().links.values()
            return next((each for each in links if each.store == desk.store.id), None)

        return find() or (self.command("pair", desk.url, desk.invitation()) and find())


class RigDesk(Party):
    def __init__(self, stack, store):
        super().__init__(stack, store)
        self.reception = Reception(store)

    def app(self):
        return create_app(self.reception)

    def command(self, *arguments, typed=None):
        return run(peakdesk, *arguments, "--archive", self.folder, typed=typed)

    def boxes(self):
        with self.store.reading() as db:
            return all_boxes(db)

    def notices(self, box):
        with self.store.reading() as db:
            return open_notices(db, box.store.id)

    def topics(self, box):
        return [notice.topic for notice in self.notices(box)]


class Rig:
    def __init__(self, folder, stack):
        self._folder, self._stack = folder, stack
        (folder / "stick").mkdir()
        self.stick = folder / "stick"
        self.box, self.desk = self.new_box("box"), self.new_desk("archive")

    def _store(self, name, copy_of):
        if copy_of:
            copy_of.store.shrink()
            skipped = shutil.ignore_patterns("*-wal", "*-shm")
            shutil.copytree(copy_of.folder, self._folder / name, ignore=skipped)
        return self._stack.enter_context(Store(self._folder / name, create=True))

    def new_box(self, name, copy_of=None):
        return RigBox(self._stack, self._store(name, copy_of))

    def new_desk(self, name, copy_of=None):
        return RigDesk(self._stack, self._store(name, copy_of))

    def around(self, lab):
        """For a box that has instruments."""
        self.box = RigBox(self._stack, lab.store, Outpost.of(lab.box))
        return self.box

    def sync(self, route, box=None, desk=None):
        return getattr(self, route)(box or self.box, desk or self.desk)

    def pull(self, box, desk, **options):
        """One attempt. Returns how many changes were new."""
        with puller_for(target_for(desk.store, box.url), desk.reception) as puller:
            puller.pull(**options)
        return puller.new_changes

    def push(self, box, desk):
        link = box.link_to(desk)
        with closing(Client(desk.url, "desk", link)) as client:
            Pusher(box.outpost, client, link.store).push()

    def bundle(self, box, desk):
        """The stick goes to the desk and back; twice, if the desk asks for that."""
        stick = self._folder / f"stick of {desk.folder.name}"
        stick.mkdir(exist_ok=True)
        for _ in range(2):
            for old in stick.glob("*.peakbundle"):
                old.unlink()
            box.command("bundle", stick)
            try:
                desk.command("bundle", stick)
                break
            except SyncError:
                continue
        box.command("bundle", stick)
