"""A commented configuration and method to start from."""

from collections.abc import Mapping
from pathlib import Path
from string import Template

from core_ext.errors import InputError

_TEMPLATES = Path(__file__).with_name("templates")
# The template of each board's first channel, and what is filled into it.
BOARDS: dict[str, tuple[str, dict[str, object]]] = {
    "waveshare-ad-hat": ("converter", {"driver": 'preset = "waveshare-ad-hat"', "rate_hz": 100}),
    "waveshare-ad-da": ("converter", {"driver": 'preset = "waveshare-ad-da"', "rate_hz": 100}),
    "ads1220": ("converter", {"driver": 'driver = "ads1220"', "rate_hz": 175}),
    "serial": ("serial", {}),
    "diode-array": ("spectra", {}),
}


def write_first_files(folder: Path, board: str) -> list[Path]:
    """Nothing is ever overwritten."""
    kind, values = BOARDS[board]
    texts = {
        folder / "box.toml": _filled("box", {"channel": _filled(kind, values)}),
        folder / "method.toml": _filled("method", {}),
    }
    try:
        for path in texts:
            if path.exists():
                raise InputError(f"{path}: already exists; move it away, or name another folder")
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in texts.items():
            path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
    return list(texts)


def _filled(name: str, values: Mapping[str, object]) -> str:
    return Template((_TEMPLATES / f"{name}.toml").read_text(encoding="utf-8")).substitute(values)
