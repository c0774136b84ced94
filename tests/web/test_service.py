"""The server, on loopback. The shapes of its answers are those of LibreTranslate's app.py."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor

import jsonschema
import psutil
import pytest
from helpers import run
from libretranslatepy import LibreTranslateAPI

TEXT = "The old doctor sees 7 dogs."
PAIR = {"source": "en", "target": "de"}


def long_text(lines):
    return "".join(
        f"We say that the child visits {n} teachers in the garden.\n" for n in range(lines)
    )


def workers_of(server):
    children = psutil.Process(server.process.pid).children()
    return [child for child in children if "spawn_main" in str(child.cmdline())]


def test_the_client_works_unchanged(server):
    client = LibreTranslateAPI(server.url)
    text = f"{TEXT}\n\n  We <b>read</b> a book."
    assert (
        client.translate(text, "en", "de") + "\n"
        == run("translate", server.model, stdin=text).stdout
    )
    assert client.languages() == [
        {"code": "en", "name": "English", "targets": ["de"]},
        {"code": "de", "name": "German", "targets": []},
    ]
    texts = TEXT, "Der Lehrer sieht das Kind.", "Nous avons mangé une très grande pomme hier."
    assert [client.detect(text)[0]["language"] for text in texts] == ["en", "de", "fr"]


def test_lists_alternatives_and_html_have_the_described_shapes(server):
    one = server.translate(TEXT, alternatives=2)[1]
    assert len({one["translatedText"], *one["alternatives"]}) == 3 and "detectedLanguage" not in one
    both = server.translate([TEXT, ""], source="auto", target="de-AT", alternatives="2")[1]
    assert both["translatedText"] == [one["translatedText"], ""]
    assert both["alternatives"] == [one["alternatives"], []]
    assert [found["language"] for found in both["detectedLanguage"]] == ["en", "en"]
    page = server.translate("<p title='The teacher'>a &lt; <code>dog</code></p>", format="html")[1]
    assert "Lehrer" in page["translatedText"] and "&lt; <code>dog</code>" in page["translatedText"]
    paths = server.ask("spec")[1]["paths"]
    answers = [("translate", x) for x in (one, both, page)]
    answers += [("explain", server.ask("explain", {"q": TEXT} | PAIR)[1])]
    answers += [(x, server.ask(x)[1]) for x in ("languages", "frontend/settings", "health")]
    for path, answer in answers:
        (operation,) = paths[f"/{path}"].values()
        schema = operation["responses"]["200"]["content"]["application/json"]["schema"]
        jsonschema.validate(answer, schema | {"additionalProperties": False})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"q": ""}, "Invalid request: missing q parameter"),
        ({"target": None}, "Invalid request: missing target parameter"),
        ({"q": [1]}, "q parameter is not text"),
        ({"q": "\ud800"}, "q parameter is not text"),
        ({"source": "fr"}, "fr is not supported"),
        ({"source": "de", "target": "en"}, "English (en) is not available as a target language"),
        ({"format": "pdf"}, "pdf format is not supported"),
        ({"alternatives": "x"}, "alternatives parameter is not a number"),
        ({"q": "a" * 100_001}, "request (100001) exceeds text limit (100000)"),
        ({"q": "a " * 3000}, "the limit is 2,000"),
        ({"domain": "law"}, "no domain 'law'"),
    ],
)
def test_bad_requests_get_an_error_body(server, change, message):
    status, body = server.translate(**{"q": TEXT} | change)
    assert status == 400 and message in body["error"]


def test_foreign_pages_and_large_bodies_are_refused(server):
    for headers, status in [
        ({"Host": "evil.example"}, 403),
        ({"Origin": "https://evil.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": server.url[:-1]}, 200),
        ({"Origin": "https://friend.example"}, 200),
        ({"Content-Length": str(21 << 20)}, 413),
    ]:
        assert server.ask("translate", {"q": TEXT} | PAIR, headers)[0] == status
    assert server.ask("translate", data=b"[") == (400, {"error": "Invalid JSON format"})
    assert server.ask("nothing") == (404, {"error": "Not Found"})


def test_a_suggestion_is_learned_at_once_and_on_disk(server):
    assert server.ask("suggest", {"q": "Good night.", "s": "Gute Nacht!"} | PAIR)[1] == {
        "success": True
    }
    assert server.translate("Good night.")[1] == {
        "translatedText": "Gute Nacht!",
        "confidence": 1.0,
    }
    assert "Gute Nacht!" in run("corrections", "list", server.model).stdout


def test_a_file_is_translated_and_fetched(server):
    url = server.upload("../ä;b.md", b"# The teacher")[1]["translatedFileUrl"]
    assert url.endswith(".__b_de.md") and server.ask("download_file/x.md")[0] == 404
    found = server.ask(url.removeprefix(server.url))[1]
    assert found.startswith(b"# ") and b"Lehrer" in found
    assert server.upload("b.docx", b"# The teacher")[0] == 400


def test_many_clients_get_their_own_answers_while_one_fails(server):
    lines = long_text(30).splitlines()
    with ThreadPoolExecutor(16) as clients:
        found = [*clients.map(server.translate, [*lines[:9], "(" * 401 + "a", *lines[9:]])]
    bad = found.pop(9)
    expected = run("translate", server.model, stdin=long_text(30)).stdout.splitlines()
    assert [body["translatedText"] for _, body in found] == expected and bad[0] == 400


@pytest.mark.slow
def test_keys_a_killed_worker_and_the_end(serving, tmp_path):
    (tmp_path / "keys").write_text("# ours\nsesame\n")
    with serving("--api-key-file", tmp_path / "keys") as server, ThreadPoolExecutor(1) as client:
        assert [server.translate(TEXT, api_key=x)[0] for x in (None, "x", "sesame")] == [
            400,
            403,
            200,
        ]
        assert server.ask("suggest", {"q": "a", "s": "b", "api_key": "sesame"} | PAIR)[0] == 403
        workers = workers_of(server)

        def begun():
            idle = [sum(worker.cpu_times()[:2]) for worker in workers]
            large = client.submit(server.translate, long_text(1000), api_key="sesame")
            while not (
                busy := [
                    x
                    for x, t in zip(workers, idle, strict=True)
                    if sum(x.cpu_times()[:2]) > t + 0.05
                ]
            ):
                time.sleep(0.01)
            return large, busy[0]

        large, busy = begun()
        busy.suspend()
        assert server.translate(TEXT, api_key="sesame")[0] == 200 and not large.done()
        busy.kill()
        assert large.result()[0] == 500 and server.translate(TEXT, api_key="sesame")[0] == 200
        workers = workers_of(server)
        large, _ = begun()
        server.process.send_signal(signal.SIGTERM)
        assert large.result()[0] == 200 and server.process.wait() == 0
        assert not server.process.stderr.read() and not any(x.is_running() for x in workers)


def test_another_address_needs_keys_or_a_flag(text_model):
    assert "--api-key-file" in run("serve", text_model, "--host", "0.0.0.0", status=1).stderr
