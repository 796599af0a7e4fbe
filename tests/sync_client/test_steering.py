"""Events, edits and blanks from the command line, for files and for archived runs."""

import json

import pytest
from click.testing import CliRunner

from core_ext.errors import InputError
from core_ext.store.audit import Kind, record_ids
from sync_client.cli import peakdesk

from shapes import gaussian, gaussian_area, noise, seconds
from stored_runs import add_run, append, begin, seal

T = seconds(60)
AREA = gaussian_area(2, 1000)
SPLIT = '[[edits]]\ntype = "split_peak"\nat_min = 0.5\n'


def run(*words):
    return CliRunner().invoke(peakdesk, list(map(str, words)), catch_exceptions=False).stdout


@pytest.fixture
def write(tmp_path):
    def write_file(name, content):
        if not isinstance(content, str):
            rows = (",".join(map(str, row)) for row in zip(T / 60, *content.values(), strict=True))
            content = "\n".join(["time_min," + ",".join(content), *rows])
        (tmp_path / name).write_text(content)
        return tmp_path / name

    return write_file


def test_a_file_with_a_blank_an_event_and_an_edit(write, tmp_path):
    background = gaussian(T, 33, 3, 500)
    words = (
        "process",
        write("run.csv", {"UV": gaussian(T, 30, 2, 1000) + gaussian(T, 8, 1, 99) + background}),
        *("--blank", write("blank.csv", {"other": background})),
        *("--method", write("m.toml", '[[integration.events]]\ntype = "inhibit"\nend_min = 0.3')),
        *("--edits", write("edits.toml", SPLIT)),
    )
    (channel,) = json.loads(run(*words, "--format", "json"))["channels"]
    assert [p["area"] for p in channel["peaks"]] == pytest.approx([AREA / 2] * 2, rel=0.003)
    table = run(*words, "--plot", tmp_path / "run.png")
    assert "A blank was subtracted: blank.csv." in table
    assert "Manual edits: split_peak at 0.5 min." in table


def test_edits_and_blanks_need_their_channel(write):
    two = write("run.csv", {"UV": noise(T), "RI": noise(T)})
    with pytest.raises(InputError, match="give --channel: UV, RI"):
        run("process", two, "--edits", write("edits.toml", SPLIT))
    with pytest.raises(InputError, match="the blank has no channel 'RI'"):
        run("process", two, "--blank", write("blank.csv", {"UV": noise(T)}))


@pytest.fixture
def archived(store):
    """Reprocesses one archived run, and returns its channel as `show` then gives it."""
    run_id, archive = add_run(store), ("--archive", store.path.parent)

    def reprocess(*words):
        run("reprocess", run_id[:8], *archive, "--reason", "checked", *words)
        assert "Every hash holds" in run("verify", *archive)
        return json.loads(run("show", run_id, *archive, "--format", "json"))["channels"][0]

    def results():
        with store.reading() as db:
            return len(record_ids(db, Kind.RESULT, run_id))

    reprocess.results = results
    return reprocess


def test_edits_stay_with_a_result_through_a_change_of_method(archived, write):
    assert [p["code"] for p in archived("--edits", write("e.toml", SPLIT))["peaks"]] == ["Bv", "vB"]
    slope = write("m.toml", '[integration]\ndetector = "slope"')
    for channel in (archived("--method", slope), archived()):
        assert (channel["settings"]["detector"], len(channel["peaks"])) == ("slope", 2)
    assert len(archived("--edits", write("e.toml", "edits = []"))["peaks"]) == 1
    assert archived.results() == 5


def test_an_archived_blank(archived, store):
    blank_id = begin(store, "blank")
    append(store, blank_id, gaussian(T, 30, 2, 400))
    with pytest.raises(InputError, match="has not finished"):
        archived("--blank", blank_id)
    seal(store, blank_id)
    for channel in (archived("--blank", blank_id[:8]), archived()):
        assert (channel["blank"], channel["peaks"][0]["area"]) == (
            blank_id,
            pytest.approx(0.6 * AREA, rel=0.01),
        )
    assert archived("--blank", "none")["peaks"][0]["area"] == pytest.approx(AREA, rel=0.01)


def test_a_failed_edit_stores_nothing(archived, write):
    with pytest.raises(InputError, match=r"channel UV: edits\[1\] .* no peak"):
        archived("--edits", write("e.toml", SPLIT.replace("0.5", "0.1")))
    with pytest.raises(InputError, match="--reason"):
        archived("--reason", " ")
    assert archived.results() == 1
