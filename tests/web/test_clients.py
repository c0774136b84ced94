"""What real clients and proxies do to the server, and a model that changes under it."""

import asyncio
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
import uvicorn
from helpers import run
from starlette.responses import PlainTextResponse

from treemt.data.formats.languages import language_name
from treemt.web import connections
from treemt.web.offers import Offer, fitting
from treemt.web.requests import application, route

TEXT = "The old doctor sees the dog."


def test_auto_leaves_the_target_language_alone_and_names_a_third(server):
    german = "Der alte Lehrer sieht das Kind."
    status, answer = server.translate(german, source="auto")
    assert (status, answer["translatedText"]) == (200, german)
    assert answer["detectedLanguage"]["language"] == "de"
    assert "German already" in answer["warnings"][0]["message"]
    french = "Nous avons mangé une très grande pomme hier."
    status, answer = server.translate(french, source="auto")
    assert status == 400 and "from French (fr)" in answer["error"]
    assert server.upload("a.txt", french.encode(), source="auto")[0] == 400
    assert server.translate("Zorblat", source="auto")[1]["detectedLanguage"]["language"] == "en"


def test_the_reply_says_what_was_not_translated(server):
    long = server.translate(f"<p>{'a ' * 3000}</p>", format="html")[1]
    assert "the limit is 2,000" in long["warnings"][0]["message"]
    header = 'msgid ""\nmsgstr "Language: {}\\nContent-Type: text/plain; charset=UTF-8\\n"\n\n'
    done = server.upload("a.po", f'{header.format("de")}msgid "dog"\nmsgstr "Hund"\n'.encode())
    assert "nothing in a.po was translated" in done[1]["warnings"][0]["message"]
    other = server.upload("a.po", f'{header.format("fr")}msgid "dog"\nmsgstr ""\n'.encode())[1]
    assert " fr" in str(other.get("error") or other["warnings"])


def test_an_upload_in_another_encoding_gets_advice_that_works(server):
    content = "The teacher’s dog".encode("cp1252")
    status, answer = server.upload("a.txt", content)
    assert status == 400 and "the parameter encoding cp1252" in answer["error"]
    assert server.upload("a.txt", content, encoding="cp1252")[0] == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"X-Forwarded-Proto": "https", "X-Forwarded-Host": "friend.example"},
        {"X-Forwarded-Proto": "https", "Host": "friend.example"},
        {"Forwarded": 'for=192.0.2.1;proto=https;host="friend.example", proto=http'},
    ],
)
def test_a_link_has_the_address_that_the_proxy_has(server, headers):
    url = server.upload("a.txt", b"The dog", headers)[1]["translatedFileUrl"]
    assert url.startswith("https://friend.example/download_file/")


def test_clients_can_set_themselves_up_whatever_the_languages_are(server):
    assert server.ask("spec")[1]["info"]["title"] == "LibreTranslate"
    status, answer = server.translate(["hello"], target="es")
    assert status == 200 and answer["translatedText"] == ["hello"] and answer["warnings"]
    assert server.translate("hello there", target="es")[0] == 400
    offers = [Offer("en", code, []) for code in ("pt-PT", "pt-BR", "zh-Hans", "zh-Hant")]
    assert [fitting(offers, "en", code)[0] for code in ("pb", "zt")] == [1, 3]
    assert language_name("cni") == "Asháninka"


@pytest.mark.slow
def test_a_model_is_trained_and_tuned_again_under_sixteen_clients(serving, sample, text_model):
    work = text_model.parent
    with serving("--learn") as server, ThreadPoolExecutor(16) as clients:
        is_done = threading.Event()

        def ask(number):
            statuses = set()
            while not is_done.wait(0.2):
                values = {"q": f"We see {number} dogs.", "source": "en", "target": "de"}
                statuses.add(server.ask("translate" if number % 4 else "explain", values)[0])
            return statuses

        found = clients.map(ask, range(16))
        try:
            before = server.translate("The zorblat.")[1]["translatedText"]
            (words := server.model.with_name("words")).write_text("zorblat\tDings\n")
            flags = "--prepared", work / "p", "--dictionary", words, "--out", server.model
            run("parser", "train", "--trees", sample / "train.en.tree", "--out", words.parent / "p")
            run("train", work / "extraction", "--parser", words.parent / "p", *flags)
            tuning = "--trees", sample / "dev.en.tree", "--reference", sample / "dev.de"
            run("tune", server.model, *tuning, "--iterations", 1)
        finally:
            is_done.set()
        assert set().union(*found) == {200}
        assert "Dings" not in before
        for text in "The zorblat.", TEXT:
            expected = run("translate", server.model, stdin=text).stdout.strip()
            assert server.translate(text)[1]["translatedText"] == expected
        assert "Dings" in server.translate("The zorblat.")[1]["translatedText"]


@contextmanager
def small_server(handle):
    """Yields the address of a server in this process, with one route."""
    app = application([route("/", "GET", handle)])
    config = uvicorn.Config(app, http=connections.Connection, lifespan="off", log_config=None)
    server = uvicorn.Server(config)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        (thread := threading.Thread(target=server.run, args=([listener],))).start()
        try:
            yield listener.getsockname()
        finally:
            server.should_exit = True
            thread.join()


def test_a_silent_connection_is_closed_and_a_slow_request_is_not(monkeypatch):
    monkeypatch.setattr(connections, "IDLE_SECONDS", 0.2)

    async def slow(_):
        await asyncio.sleep(0.7)
        return PlainTextResponse("done")

    with small_server(slow) as address:
        for sent, expected in (b"", b""), (b"GET / HT", b""), (b"GET / HTTP/1.0\r\n\r\n", b"done"):
            with socket.create_connection(address, timeout=30) as client:
                client.sendall(sent)
                assert client.makefile("rb").read().partition(b"\r\n\r\n")[2] == expected


def test_the_work_of_a_client_that_leaves_is_cancelled():
    has_begun, is_cancelled = threading.Event(), threading.Event()

    async def endless(_):
        has_begun.set()
        try:
            await asyncio.sleep(60)
        finally:
            is_cancelled.set()

    with small_server(endless) as address:
        with socket.create_connection(address) as client:
            client.sendall(b"GET / HTTP/1.0\r\n\r\n")
            assert has_begun.wait(30)
        assert is_cancelled.wait(30)
