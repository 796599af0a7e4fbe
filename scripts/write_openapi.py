"""Writes both programs' OpenAPI files from their routes."""

import tempfile
from pathlib import Path
from types import SimpleNamespace
from typing import Any, cast

import yaml
from flask import Flask

from core_ext.store.database import Store
from firmware_app.sequence.sequencer import SequencingBox
from firmware_app.sync.outpost import Outpost
from firmware_app.web import app as box_web
from net_link.web.openapi import describe
from sync_client.review import app as desk_web
from sync_client.sync.reception import Reception

FOLDER = Path(__file__).resolve().parent.parent / "docs" / "openapi"


def applications(store: Store) -> dict[str, Flask]:
    # No view is called, so no instrument is needed.
    box = box_web.create_app(cast(SequencingBox, SimpleNamespace()), Outpost(store, "box"))
    return {"peakbox": box, "peakdesk": desk_web.create_app(Reception(store))}


def documents() -> dict[str, dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder, Store(Path(folder), create=True) as store:
        return {name: describe(app, name) for name, app in applications(store).items()}


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    for name, document in documents().items():
        text = yaml.dump(
            document, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=99
        )
        (FOLDER / f"{name}.yaml").write_text(f"# Made by scripts/{Path(__file__).name}.\n{text}")


if __name__ == "__main__":
    main()
