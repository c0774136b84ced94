import json
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import pytest


@dataclass
class Server:
    url: str
    process: subprocess.Popen
    model: object

    def ask(self, path, values=None, headers=None, data=None):
        """The status, and the body as JSON if it is that."""
        data = data if values is None else json.dumps(values).encode()
        headers = {"Content-Type": "application/json"} | (headers or {})
        try:
            reply = build_opener(ProxyHandler({})).open(
                Request(self.url + path, data, headers), timeout=60
            )
        except HTTPError as error:
            reply = error
        with reply:
            body = reply.read()
            return reply.status, json.loads(body) if "json" in reply.headers[
                "content-type"
            ] else body

    def upload(self, name, content, headers=None, path="translate_file", **more):
        values = {"source": "en", "target": "de"} | more
        fields = [f'name="{k}"\r\n\r\n{v}'.encode() for k, v in values.items()]
        fields += [f'name="file"; filename="{name}"\r\n\r\n'.encode() + content]
        parts = (b"--B\r\nContent-Disposition: form-data; " + x + b"\r\n" for x in fields)
        headers = {"Content-Type": "multipart/form-data; boundary=B"} | (headers or {})
        return self.ask(path, None, headers, b"".join(parts) + b"--B--\r\n")

    def translate(self, q, **more):
        return self.ask("translate", {"q": q, "source": "en", "target": "de"} | more)


@pytest.fixture(scope="session")
def serving(text_model, tmp_path_factory):
    @contextmanager
    def start(*flags):
        model = shutil.copytree(text_model, tmp_path_factory.mktemp("served") / "model")
        command = [sys.executable, "-m", "treemt", "serve", model, "--port", "0", "--jobs", "1"]
        command += ["--source-language", "en", "--target-language", "de", *flags]
        command += ["--documents", model.with_name("documents")]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            try:
                yield Server(re.search(r"http\S+|$", process.stderr.readline())[0], process, model)
            finally:
                process.kill()

    return start


@pytest.fixture(scope="session")
def server(serving):
    with serving("--learn", "--allow-origin", "https://friend.example") as started:
        yield started


@pytest.fixture
def open_page(browser):
    """Opens pages, which must raise no error and ask no other server."""
    context, trouble = browser.new_context(permissions=["clipboard-read", "clipboard-write"]), []

    def start(url, width=360):
        page, home = context.new_page(), re.match(r"file:|\w+://[^/]+/", url)[0]
        page.set_viewport_size({"width": width, "height": 700})
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("request", lambda x: x.url.startswith(home) or trouble.append(x))
        page.on("dialog", lambda x: trouble.append(x) if x.type == "alert" else x.accept())
        page.goto(url)
        return page

    yield start
    context.close()
    assert not trouble


@pytest.fixture(scope="session")
def check_page():
    """Asserts that a page fits its window, and that axe-core finds nothing serious on it."""
    from axe_playwright_python.sync_playwright import Axe

    def check(page):
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        for scheme in "light", "dark":
            page.emulate_media(color_scheme=scheme)
            found = Axe().run(page).response["violations"]
            serious = (x for x in found if x["impact"] in ("serious", "critical"))
            assert not [(x["id"], x["nodes"][0]["html"]) for x in serious]

    return check
