import json
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import mvhp
from mvhp.cli.main import main


@pytest.fixture(scope="session")
def shared():
    """Real data and reference answers, which are not ours to distribute."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "reference").is_dir():
        pytest.skip("needs the real data in a folder named shared beside the checkout")
    return folder


@pytest.fixture(scope="session")
def oecd(shared):
    return mvhp.read(shared / "data/oecd_ip8.csv")


@pytest.fixture(scope="session")
def oecd_answers(shared):
    return json.loads((shared / "reference/oecd_ip8.json").read_text())


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Run the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["mvhp", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        assert stop.value.code in (status if isinstance(status, tuple) else [status]), err
        return SimpleNamespace(out=out, err=err, said=" ".join(out.split()))

    return run


@pytest.fixture(scope="session")
def kfas(shared):
    return json.loads((shared / "reference/kfas.json").read_text())
