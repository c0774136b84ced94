"""The manual's example of a plug-in, installed as a package of its own."""

import json
import os
import shutil
import subprocess
import sys
import tomllib

import numpy as np
import pytest
from helpers import ROOT, annotation_flags, records, run

import treemt
from treemt.features.plugins import check_storable, plugin

EXAMPLE = ROOT / "examples" / "length_ratio"
CONFIG = '[train]\nrounds = 0\nplugins = ["length_ratio"]\n[tune]\niterations = 2\n'


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugin")
    source = shutil.copytree(EXAMPLE, folder / "source")
    pip = sys.executable, "-m", "pip", "install", "-q", "--no-index", "--no-build-isolation"
    subprocess.run([*pip, "--no-deps", "--target", folder / "site", source], check=True)
    return folder / "site"


@pytest.fixture
def installed(site, monkeypatch):
    monkeypatch.syspath_prepend(site)
    yield
    plugin.cache_clear()


@pytest.fixture(scope="module")
def model(site, sample_extraction):
    (config := site.with_name("config.toml")).write_text(CONFIG)
    train = sys.executable, "-m", "treemt", "train", sample_extraction, "--config", config
    paths = os.pathsep.join([str(site), *sys.path])
    out = site.with_name("model")
    subprocess.run([*train, "--out", out], check=True, env=os.environ | {"PYTHONPATH": paths})
    return out


def letters(text):
    return len("".join(text.split()))


def test_the_manual_shows_it_whole():
    code = (EXAMPLE / "length_ratio.py").read_text()
    assert code.count("\n") < 40
    assert code in (ROOT / "docs/how-it-works/extending.md").read_text(encoding="utf-8")


def test_it_is_trained_and_stored_and_scores_each_rule(installed, model, sample):
    target, source = (letters((sample / x).read_text("utf-8")) for x in ("train.de", "train.en"))
    found = treemt.load(model).translate("(S (NP (DT the) (NN teacher)) (VP (VBZ works)))", nbest=1)
    words, output = found.derivation.tree.words, found.derivation.output
    gaps = [
        sum(len(output[j]) for j in rule.output_words)
        - target / source * sum(len(words[i]) for i in rule.source_words)
        for rule in found.derivation.rules
    ]
    assert found.nbest[0].features["length_gap"] == pytest.approx(sum(map(abs, gaps)), abs=1e-3)


def test_it_is_tuned_changes_a_translation_and_is_explained(installed, model, sample, tmp_path):
    model = shutil.copytree(model, tmp_path / "model")
    dev = sample / "dev.en.tree", *annotation_flags(sample, "dev")
    (tmp_path / "bad").write_text("[weights]\nlength_gap = 0.6\n")
    run(
        "tune",
        model,
        "--trees",
        *dev,
        "--reference",
        sample / "dev.de",
        "--config",
        tmp_path / "bad",
    )
    weights = tomllib.loads((model / "weights.toml").read_text())["weights"]
    assert weights["length_gap"] < 0.5

    def outputs(weight):
        (tmp_path / "w").write_text(f"[weights]\nlength_gap = {weight}\n")
        flags = "--config", tmp_path / "w", "--nbest", 1, "--format", "jsonl"
        return records(run("decode", model, *dev, *flags))

    changed = [
        x
        for x in zip(outputs(-1e-4), outputs(-3), strict=True)
        if x[0]["translation"] != x[1]["translation"]
    ]
    assert changed
    assert all(b["features"]["length_gap"] < a["features"]["length_gap"] for a, b in changed)
    run("explain", model, "--html", tmp_path / "page", stdin="(S (NN teacher) (VBZ works))")
    page = (tmp_path / "page").read_text(encoding="utf-8")
    assert "Has it the usual length?" in page and "length_gap " in page


def test_a_model_only_names_it_and_says_when_it_is_missing(model, tmp_path):
    manifest = json.loads((model / "manifest.json").read_text())
    assert manifest["meta"]["config"]["train"]["plugins"] == ["length_ratio"]
    assert not any(b"LengthRatio" in path.read_bytes() for path in model.iterdir())
    said = run("decode", model, stdin="(NN dog)", status=1).stderr
    assert "trained with a plug-in, but the plug-in 'length_ratio' is not installed" in said
    (tmp_path / "c").write_text(CONFIG)
    with pytest.raises(
        treemt.InputError, match=r"c:3: the plug-in 'length_ratio' is not installed"
    ):
        treemt.extract([], [], [], tmp_path / "x", config=tmp_path / "c")


def test_being_installed_changes_no_other_model(installed, sample_model):
    assert (
        "length_gap"
        not in treemt.load(sample_model).translate("(NN dog)", nbest=1).nbest[0].features
    )


@pytest.fixture
def offer(tmp_path, monkeypatch, request):
    """Offers a class with this body as a plug-in, and returns the settings that name it."""

    def offered(body):
        module = f"mine_{abs(hash(request.node.name))}"
        code = f"import treemt\nclass Mine(treemt.FeatureFunction):\n    name = 'mine'\n{body}\n"
        (tmp_path / f"{module}.py").write_text(code)
        (info := tmp_path / "mine-1.dist-info").mkdir()
        (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[treemt.features]\nmine = {module}:Mine\n")
        monkeypatch.syspath_prepend(tmp_path)
        return {"train": {"plugins": ["mine"], "rounds": 0}}

    yield offered
    plugin.cache_clear()


def test_a_plugin_may_propose_translations_and_warn(offer, sample_extraction, tmp_path):
    config = offer("""
    weights = {"shouted": 50.0}
    origins = {"shout": "shouted"}
    def propose(self, forest, batch):
        nodes = [n for n, words in enumerate(batch.node_words(forest)) if words == ["dog"]]
        new = [treemt.Proposal(n, ["WAU"], "shout", {"shouted": 1}) for n in nodes]
        return batch.with_proposals(forest, new)
    def check(self, output):
        if "WAU" in output.words:
            yield treemt.Finding("loud", "it is loud.", target=[output.words.index("WAU")])""")
    model = treemt.train(sample_extraction, tmp_path / "model", config=config)
    found = model.translate("(NP (DT the) (NN dog))")
    (warning,) = [x for x in found.warnings if x.kind == "loud"]
    assert found.text[slice(*warning.target)] == "WAU"
    assert "(shouted)" in run("explain", tmp_path / "model", stdin="(NP (DT the) (NN dog))").stdout


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("    weights = {'lm': 1.0}", "uses 'lm', a name that is taken"),
        (
            "    def score(self, forest, batch):\n        return [][0]",
            r"py:5: the plug-in 'mine' failed: IndexError",
        ),
        ("    def reword(self, *_): pass", "overrides `reword`"),
        ("import nowhere", "cannot be imported"),
    ],
)
def test_a_faulty_plugin_is_named(offer, sample_extraction, tmp_path, body, message):
    with pytest.raises(treemt.TreemtError, match=message):
        treemt.train(sample_extraction, tmp_path / "m", config=offer(body)).translate("(NN dog)")


@pytest.mark.parametrize(
    ("values", "cause"), [({"lenght_gap": 1}, "not among"), ({"length_gap": np.nan}, "no finite")]
)
def test_scores_that_cannot_be_used_are_blamed_on_it(installed, model, monkeypatch, values, cause):
    def score(self, forest, batch):
        return {name: np.full(len(forest.edges), x) for name, x in values.items()}

    monkeypatch.setattr(plugin("length_ratio"), "score", score)
    with pytest.raises(treemt.TreemtError, match=f"plug-in 'length_ratio'.*{cause}"):
        treemt.load(model).translate("(S (NN teacher) (VBZ works))")


def test_a_field_that_is_no_array_is_named(installed):
    with pytest.raises(treemt.TreemtError, match="'ratio' is no NumPy array"):
        check_storable(plugin("length_ratio")(0.5))
