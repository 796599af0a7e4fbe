import pytest

from core_ext import InputError, load_method

CLEAN = 'name = "Größe"\n[channels.Uv.integration]\ndetector = "slope"\nwidth_s = 0.5\n'


@pytest.fixture
def load(tmp_path):
    def run(text, encoding="utf-8"):
        (path := tmp_path / "method.toml").write_bytes(text.encode(encoding))
        return load_method(path)

    return run


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r\n"),
        ("0.5", "0,5  # seconds"),
        ("0.5", ".5"),
        ('"slope"', "“slope”"),
        (" = ", "\u00a0=\u00a0"),
        ("width_s", "Width_S"),
        ("slope", "SLOPE"),
        ("channels.Uv.integration", "Channels.Uv.Integration"),
    ],
)
def test_a_method_as_people_type_it(load, old, new, encoding):
    method = load(CLEAN.replace(old, new), encoding)
    settings = method.channels["Uv"].integration
    assert (method.name, settings.detector, settings.width_s) == ("Größe", "slope", 0.5)


@pytest.mark.parametrize(
    ("new", "message"),
    [("1,500", "line 4: .* write 1.500 or 1500"), ("1\nWIDTH_S = 2", "unknown setting `WIDTH_S`")],
)
def test_what_could_mean_two_things_is_refused(load, new, message):
    with pytest.raises(InputError, match=message):
        load(CLEAN.replace("0.5", new))
