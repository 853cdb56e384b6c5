import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from lazynode_hil.boards.images import Image, obtain
from lazynode_hil.errors import InputError

CONTENT = b"an image" * 20_000
SHA256 = hashlib.sha256(CONTENT).hexdigest()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        if self.path == "/absent.uf2":
            self.send_error(404)
        elif self.path == "/babble.uf2":
            self.wfile.write(b"not HTTP\r\n")
        else:
            self.send_response(200)
            self.send_header("Content-Length", str(len(CONTENT)))
            self.end_headers()
            self.wfile.write(
                {"/cut.uf2": CONTENT[:9], "/other.uf2": CONTENT[::-1]}.get(self.path, CONTENT)
            )

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests = []
        server.image = lambda name: Image(
            "", f"http://127.0.0.1:{server.server_port}/{name}", SHA256
        )
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("LAZYNODE_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return tmp_path / "cache"


def test_an_image_is_downloaded_once_and_again_if_damaged(server, cache):
    image = server.image("good.uf2")
    assert obtain(image) == obtain(image) == cache / "good.uf2"
    assert len(server.requests) == 1
    (cache / "good.uf2").write_bytes(b"rot")
    assert obtain(image).read_bytes() == CONTENT


@pytest.mark.parametrize("name", ["absent.uf2", "babble.uf2", "cut.uf2", "other.uf2"])
def test_a_bad_download_keeps_nothing_and_says_which_file_to_put_where(server, cache, name):
    with pytest.raises(InputError) as caught:
        obtain(server.image(name))
    assert f"save {server.image(name).url} as {cache / name}" in str(caught.value)
    assert not cache.exists()


def test_an_unwritable_cache_names_the_way_out(server, cache):
    cache.write_text("a file in the way")
    with pytest.raises(InputError, match="set LAZYNODE_CACHE_DIR"):
        obtain(server.image("good.uf2"))


def test_an_image_with_no_checksum_is_left_to_the_user(tmp_path):
    image = Image("the page")
    with pytest.raises(InputError, match="get it from the page and pass it as --image FILE"):
        obtain(image)
    with pytest.raises(InputError, match="cannot read the image"):
        obtain(image, file=tmp_path / "mine.bin")
    (tmp_path / "mine.bin").touch()
    assert obtain(image, file=tmp_path / "mine.bin") == tmp_path / "mine.bin"
