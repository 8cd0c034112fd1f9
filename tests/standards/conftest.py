import sys

import pytest

from rsu_service.cli import main


@pytest.fixture
def rsu(monkeypatch, capsys, tmp_path):
    """Runs the command on a file with this content. Gives its exit status, output and errors."""

    def run(command, content, *options):
        (tmp_path / "input.hex").write_bytes(content if isinstance(content, bytes) else content.encode())
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["rsu", command, "input.hex", *options])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run
