"""The box's web application: its routes put together, and the page's files."""

from functools import partial

from flask import Flask, Response

from firmware_app.acquisition.box import NotNowError
from firmware_app.sequence.sequencer import SequencingBox
from firmware_app.sync.outpost import Outpost
from firmware_app.web.control_routes import control_routes
from firmware_app.web.run_routes import run_routes
from firmware_app.web.sequence_routes import sequence_routes
from firmware_app.web.status_routes import status_routes
from firmware_app.web.sync_routes import sync_routes
from net_link.messages import BOX
from net_link.web.access_routes import HTML, Identity
from net_link.web.application import guarded_app
from net_link.web.operations import Need, Operation
from net_link.web.plotly_route import plotly_route


def sync_app(outpost: Outpost) -> Flask:
    """As much of a box as a desk sees."""
    identity = Identity(BOX, outpost.name)
    app = guarded_app(
        __name__,
        outpost.store,
        identity,
        partial(outpost.log, "info"),
        status_codes={NotNowError: 409},
    )
    app.register_blueprint(sync_routes(outpost), url_prefix="/api/v1/sync")
    return app


def create_app(box: SequencingBox, outpost: Outpost | None = None) -> Flask:
    outpost = outpost or Outpost.of(box)
    app = sync_app(outpost)
    app.register_blueprint(run_routes(box, outpost.backlog), url_prefix="/api/v1")
    app.register_blueprint(control_routes(box), url_prefix="/api/v1")
    app.register_blueprint(sequence_routes(box), url_prefix="/api/v1")
    app.register_blueprint(status_routes(box, outpost.backlog))
    app.register_blueprint(plotly_route())

    @app.get("/")
    @Operation(Need.NOTHING, "The status page, which holds no data itself", HTML)
    def page() -> Response:
        return app.send_static_file("index.html")

    return app
