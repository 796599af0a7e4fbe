"""The desk's web application: its routes put together."""

from collections.abc import Callable

from flask import Flask, render_template

from core_ext.store.logbook import log_now
from net_link.messages import DESK
from net_link.web.access_routes import Identity
from net_link.web.application import guarded_app
from net_link.web.plotly_route import plotly_route
from sync_client.review.api_routes import api_routes
from sync_client.review.batch_routes import batch_routes
from sync_client.review.calibration_routes import calibration_routes
from sync_client.review.find_routes import find_routes
from sync_client.review.library_routes import library_routes
from sync_client.review.library_shelf import LibraryShelf
from sync_client.review.mass_routes import mass_routes
from sync_client.review.method_routes import method_routes
from sync_client.review.page_routes import page_routes
from sync_client.review.pages import equip
from sync_client.review.proposals import OvertakenError
from sync_client.review.report_routes import report_routes
from sync_client.review.run_routes import run_routes
from sync_client.review.sequence_routes import sequence_routes
from sync_client.review.spectra_routes import spectra_routes
from sync_client.review.sync_routes import sync_routes
from sync_client.review.traces import Traces
from sync_client.review.user_routes import user_routes
from sync_client.sync.fleet import UnknownBoxError
from sync_client.sync.reception import Reception


def create_app(
    reception: Reception, name: str = "desk", wake: Callable[[str], None] = lambda _: None
) -> Flask:
    """`wake` has the desk pull at once from the box of that name."""

    def diary(topic: str, text: str, actor: str) -> None:
        with reception.archive.writing() as db:
            log_now(db, topic, text, actor)

    app = guarded_app(
        __name__,
        reception.archive,
        Identity(DESK, name),
        diary,
        error_page=lambda message: render_template("error.html", message=message),
        status_codes={UnknownBoxError: 404, OvertakenError: 409},
    )
    equip(app)
    app.register_blueprint(plotly_route())
    archive, traces = reception.archive, Traces()
    app.register_blueprint(find_routes(archive))
    app.register_blueprint(run_routes(reception, traces))
    app.register_blueprint(spectra_routes(archive, traces, libraries := LibraryShelf(archive)))
    app.register_blueprint(library_routes(archive, libraries))
    app.register_blueprint(batch_routes(archive, traces))
    app.register_blueprint(sequence_routes(archive))
    app.register_blueprint(mass_routes(archive))
    app.register_blueprint(method_routes(archive))
    app.register_blueprint(calibration_routes(archive))
    app.register_blueprint(page_routes(archive))
    app.register_blueprint(user_routes(archive))
    app.register_blueprint(report_routes(archive))
    app.register_blueprint(api_routes(reception, wake), url_prefix="/api/v1")
    app.register_blueprint(sync_routes(reception), url_prefix="/api/v1/sync")
    return app
