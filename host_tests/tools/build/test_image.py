import hashlib
import io
from dataclasses import replace
from urllib.error import URLError

import pytest

from utach_tools.build import image, littlefs_image
from utach_tools.errors import UtachError

CONTENT = b"stands in for the image"


@pytest.fixture(autouse=True)
def empty_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(
        image, "user_cache_path", lambda name, appauthor: tmp_path / "Caches" / name
    )
    for each in image.IMAGES.values():
        monkeypatch.delenv(each.variable, raising=False)
    stand_in = replace(image.IMAGES["pico"], sha256=hashlib.sha256(CONTENT).hexdigest())
    monkeypatch.setitem(image.IMAGES, "pico", stand_in)
    monkeypatch.setattr(image, "urlopen", offline)


def offline(url, timeout):
    raise URLError("no route")


def serve(monkeypatch, content):
    monkeypatch.setattr(image, "urlopen", lambda url, timeout: io.BytesIO(content))


def test_a_download_is_found_afterwards_and_not_repeated(tmp_path, monkeypatch):
    assert image.find_image() is None
    serve(monkeypatch, CONTENT)
    path = image.download_image()
    assert list((tmp_path / "Caches/utach").iterdir()) == [path]
    assert path.read_bytes() == CONTENT
    monkeypatch.setattr(image, "urlopen", offline)
    assert image.download_image() == image.find_image() == path


def test_an_image_in_the_folder_of_release_0_1_0_is_still_found(tmp_path):
    old = tmp_path / ".cache/utach/RPI_PICO-20250415-v1.25.0.uf2"
    old.parent.mkdir(parents=True)
    old.write_bytes(CONTENT)
    assert image.find_image() == image.download_image() == old


def test_the_pyboards_image_is_checked_by_its_own_crc_and_the_command_says_so(monkeypatch, capsys):
    dfu = b"DfuSe, standing in" + bytes.fromhex("f983d21e")
    for damaged in (dfu[:-1], dfu.replace(b"in", b"on"), b"an error page"):
        serve(monkeypatch, damaged)
        with pytest.raises(UtachError, match="no whole DFU"):
            image.download_image("pyboard")
    serve(monkeypatch, dfu)
    with pytest.raises(SystemExit, match=r"RPI_PICO_W.*SHA-256"):
        image.main()
    assert image.find_image("pyboard").read_bytes() == dfu
    assert "only with a locally built image" in capsys.readouterr().out


def test_a_damaged_copy_is_replaced(monkeypatch):
    serve(monkeypatch, CONTENT)
    image.download_image().write_bytes(b"half")
    assert image.download_image().read_bytes() == CONTENT


def test_a_download_with_the_wrong_checksum_is_not_kept(monkeypatch):
    serve(monkeypatch, b"an error page")
    with pytest.raises(UtachError, match="SHA-256"):
        image.download_image()
    assert image.find_image() is None


def test_without_a_network_the_command_says_where_to_put_a_copy():
    with pytest.raises(SystemExit, match=r"no route.*put a copy at .*\.uf2"):
        image.main()


def test_the_environment_overrides_the_cache(tmp_path, monkeypatch):
    serve(monkeypatch, CONTENT)
    image.download_image()
    other = tmp_path / "other.uf2"
    monkeypatch.setenv("UTACH_MICROPYTHON", str(other))
    assert image.find_image() is None
    with pytest.raises(UtachError, match=r"UTACH_MICROPYTHON names .*other"):
        image.require_image("pico")
    other.touch()
    assert image.find_image() == other


def test_a_packed_directory_unpacks_to_the_same_files(tmp_path):
    files = {"main.py": b"pass", "lib/deep/big.mpy": bytes(range(256)) * 40, "empty": b""}
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
    packed = littlefs_image.pack(tmp_path)
    assert len(packed) == 352 * 4096
    assert littlefs_image.unpack(packed) == files


@pytest.mark.parametrize(("name", "complaint"), [(".", "does not fit"), ("big", "not a directory")])
def test_what_cannot_be_packed_is_refused(tmp_path, name, complaint):
    (tmp_path / "big").write_bytes(bytes(2 << 20))
    with pytest.raises(UtachError, match=complaint):
        littlefs_image.pack(tmp_path / name)
