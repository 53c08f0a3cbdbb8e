import pytest

from utach_tools.flashing import backup


@pytest.fixture(autouse=True)
def backups(tmp_path, monkeypatch):
    monkeypatch.setattr(backup, "folder", lambda: tmp_path / "backups")
    monkeypatch.delenv("UTACH_PORT", raising=False)
    return tmp_path / "backups"
