import pytest
from click.testing import CliRunner

from sync_client.cli import peakdesk


@pytest.fixture
def desk_command(tmp_path, monkeypatch):
    """Runs a `peakdesk` command in this process, in the test's own folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        done = CliRunner().invoke(peakdesk, list(map(str, words)), catch_exceptions=False)
        assert done.exit_code == status, done.output
        return done

    return run
