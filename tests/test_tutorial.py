"""The tutorial's commands, run as they are printed."""

import re
import shlex
from pathlib import Path

from pytest import approx

from harness import command_here

TEXT = (Path(__file__).parents[1] / "docs/tutorial.md").read_text()


def test_the_tutorial_arrives_at_the_true_amounts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    said = {}
    for kind, block in re.findall(r"```(sh|toml)\n(.*?)```", TEXT, re.DOTALL):
        if kind == "toml":
            with Path("solvents.toml").open("a") as method:
                method.write(block)
        for line in block.replace("\\\n", "").splitlines() * (kind == "sh"):
            words = [
                match
                for word in shlex.split(line)
                for match in (sorted(Path().glob(word)) if "*" in word else [word])
            ]
            done = command_here(*words)
            assert done.returncode == 0, (line, done.stdout, done.stderr)
            said[words[1]] = done.stdout
    assert [float(r) > 0.999 for r in re.findall(r"R² ([\d.]+),", said["calibrate"])] == [True] * 2
    assert "Warning" not in said["method"]
    amounts = re.findall(r"([\d.]+) +mg/L +([\d.]+) to ([\d.]+)", said["process"])
    assert [float(amount) for amount, *_ in amounts] == approx([625, 625], rel=0.01)
    assert all(float(low) < 625 < float(high) for _, low, high in amounts)
    assert "× 10 (dilution)" in said["explain"]
    for name in ("process", "summary"):
        assert "Verdict: PASS" in said[name]
    assert len(re.findall(r"(RSD of area|recovery_pct) .* PASS", said["summary"])) == 4
    assert "same again: 19." in said["verify"]
