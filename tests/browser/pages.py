"""Serving pages, and looking at them."""

import contextlib
import http.server
import io
import threading
import time

import numpy as np
from PIL import Image

PATIENCE_SECONDS = 120  # Tests wait for conditions, so only one that fails takes this long.


class Site:
    """A folder that is served on the loopback address. `requests` lists the paths that were asked for."""

    def __init__(self, folder):
        self.folder = folder
        self.requests = requests = []
        self._sent_at_once = sent_at_once = {}
        self._released = released = threading.Event()

        class Handler(http.server.SimpleHTTPRequestHandler):
            def __init__(self, *arguments):
                super().__init__(*arguments, directory=folder)

            def do_GET(self):
                requests.append(self.path.removeprefix("/"))
                super().do_GET()

            def copyfile(self, source, target):
                if (count := sent_at_once.get(self.path.removeprefix("/"))) is not None:
                    target.write(source.read(count))
                    released.wait()
                with contextlib.suppress(ConnectionError):  # a browser may have given up on the file
                    super().copyfile(source, target)

            def log_message(self, *arguments):
                pass

        self._server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler, bind_and_activate=False)
        self._server.request_queue_size = 128

    def __enter__(self):
        self._server.server_bind()
        self._server.server_activate()
        threading.Thread(target=self._server.serve_forever, args=[0.05]).start()
        return self

    def __exit__(self, *exception):
        self.release()
        self._server.shutdown()
        self._server.server_close()

    def add(self, name, content):
        """Returns the file's address."""
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return self.address(name)

    def hold_back(self, name, count):
        """Send only so many of that file's bytes, until `release`."""
        self._sent_at_once[name] = count

    def release(self):
        self._released.set()

    def address(self, name=""):
        return f"http://127.0.0.1:{self._server.server_port}/{name}"


def screenshot(page):
    return np.asarray(Image.open(io.BytesIO(page.screenshot())).convert("RGB")).astype(int)


def box_of(page, selector):
    """The rows and the columns of a screenshot that lie wholly inside an element."""
    box = page.locator(selector).bounding_box()
    left, top = np.ceil([box["x"], box["y"]]).astype(int)
    return np.s_[top : top + int(box["height"]), left : left + int(box["width"])]


def wait_until_none(find_faults):
    """Look again and again, since nothing tells when a browser has painted all of a page."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while (faults := find_faults()) and time.monotonic() < deadline:
        time.sleep(0.2)
    assert not faults, faults
