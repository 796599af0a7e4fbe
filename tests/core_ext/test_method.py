import pytest

from core_ext import InputError, load_method

TEXT = """name = "Säure µ"
storage_rate_hz = 5
[integration]
width_s = 4
threshold = 0.5
[channels.UV.integration]
threshold = 0
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_method_as_notepad_saves_it(tmp_path, encoding, line_end):
    (path := tmp_path / "m.toml").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    method = load_method(path)
    assert method.name == "Säure µ"
    own, other = method.for_channel("UV"), method.for_channel("FID")
    assert (own.storage_rate_hz, own.integration.width_s, own.integration.threshold) == (5, 4, 0)
    assert other.integration.threshold == 0.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[integration]\nwidht_s = 3",
            "integration: unknown setting `widht_s` .did you mean `width_s`",
        ),
        ("[integration]\nwidth_s = -1", "integration.width_s: expected a number >= 0.0001"),
        ("[integration]\nthreshold = nan", "integration.threshold: expected a number"),
        ("duration_s = inf", "duration_s: expected a number <= 604800"),
        ("duration_s = '5 min'", "duration_s: expected a number, got text"),
        ("[channels.A]\n[channels.UV]\nstorage_rate_hz = 0", "channels.UV.storage_rate_hz"),
        ("format = 2\nnew = 1", "format: 2 is newer"),
        ("name = 'a'\nwidth 3", "not valid TOML.*line 2"),
        ("", "empty"),
        ("#" * 1_000_001, "limit of 1 MB"),
    ],
    ids=range(10),
)
def test_errors_name_the_file_the_field_and_the_cause(tmp_path, text, message):
    (path := tmp_path / "m.toml").write_text(text)
    with pytest.raises(InputError, match=f"m.toml: .*{message}"):
        load_method(path)
