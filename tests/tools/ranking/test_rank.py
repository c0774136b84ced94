import json
from itertools import combinations

import numpy as np
import pytest
from helpers import run

from treemt.data.formats.judgements import read_judgements
from treemt.tools.ranking.models import gaussian
from treemt.tools.ranking.perplexity import held_out
from treemt.tools.ranking.standings import standings
from treemt.tools.ranking.tally import Tally

HEADER = "system1,system2,preference,segment,judge\n"


def simulated(path, abilities, segments, seed=0, careless=()):
    """All systems are ranked together, so a segment's comparisons are far from independent."""
    random, rows = np.random.default_rng(seed), []
    for segment in range(segments):
        judge = segment % 4
        seen = random.normal(np.multiply(abilities, judge not in careless), 1.25**0.5)
        for a, b in combinations(range(len(abilities)), 2):
            gap = seen[a] - seen[b]
            rows.append(f"s{a},s{b},{(abs(gap) > 0.4) * (1 + (gap < 0))},{segment},j{judge}\n")
    path.write_text(HEADER + "".join(rows))
    return path


def ranked(path, *flags):
    return json.loads(run("rank", path, "--json", "--samples", 200, *flags).stdout)


def test_clear_gaps_part_clusters_and_equals_share_one(tmp_path):
    found = ranked(simulated(tmp_path / "j.csv", [-1.5, 0, 0, 1.5], 200))
    systems = found["systems"]
    assert (systems[0]["name"], systems[-1]["name"]) == ("s3", "s0")
    assert [x["ranks"] for x in systems] == [[1, 1], [2, 3], [2, 3], [4, 4]]
    assert [x["cluster"] for x in systems] == [1, 2, 2, 3]
    assert [x["ability"] for x in systems] == pytest.approx([1.5, 0, 0, -1.5], abs=0.25)
    assert found["random_judges"] == found["never_compared"] == []


@pytest.mark.slow
def test_intervals_hold_the_truth_about_95_times_in_100(tmp_path):
    held, truth = [], np.linspace(-0.6, 0.6, 6)
    for seed in range(40):
        read = read_judgements(str(simulated(tmp_path / "j.csv", truth, 50, seed)), None)
        for system in standings(read, gaussian, 120, 0).systems:
            held.append(system.interval[0] <= truth[int(system.name[1])] <= system.interval[1])
    assert 0.9 <= np.mean(held) <= 0.99


def test_two_wins_prove_nothing(tmp_path):
    (path := tmp_path / "j.csv").write_text("a,b,winner\nold,new,new\nold,new,new\n")
    assert [(x["name"], x["ranks"]) for x in ranked(path)["systems"]] == [
        ("new", [1, 2]),
        ("old", [1, 2]),
    ]


def test_a_judge_who_does_not_look_is_named(tmp_path):
    path = simulated(tmp_path / "j.csv", [-1, -0.5, 0, 0.5, 1], 160, careless=[2])
    assert ranked(path)["random_judges"] == ["j2"]


def test_systems_that_never_met_are_named_and_ranked_apart(tmp_path):
    (path := tmp_path / "j.csv").write_text(HEADER + "a,b,1\nb,c,1\nx,y,2\n" * 20 + "a,idle,\n")
    found = ranked(path)
    assert {x["name"]: (x["group"], *x["ranks"]) for x in found["systems"]} == {
        **{"a": (1, 1, 1), "b": (1, 2, 2), "c": (1, 3, 3), "y": (2, 1, 1), "x": (2, 2, 2)}
    }
    assert found["unranked"] == ["idle"] and len(found["never_compared"]) == 10 - 3
    text = run("rank", path, "--samples", 20).stdout
    assert "No comparison links" in text and "Never compared: a with c;" in text


def test_the_least_judged_segments_are_held_out(tmp_path):
    rows = (f"a,b,1,{n},\n" * size for n, size in enumerate([10] * 150 + [20] * 40 + [30] * 90))
    (path := tmp_path / "j.csv").write_text(HEADER + "".join(rows))
    assert held_out(Tally.of(read_judgements(str(path), None)), 0).sum() == 1500 + 800


def test_perplexity_favours_item_response_models_and_both_results_are_drawn(tmp_path):
    path = simulated(tmp_path / "j.csv", np.linspace(-1.5, 1.5, 8), 100)
    curves = ranked(path, "--perplexity", "--plot", tmp_path / "a.svg")["perplexity"]
    assert set(curves["uniform"].values()) == {3}
    order = sorted(curves, key=lambda name: curves[name]["400"])
    assert set(order[:2]) == {"irt-gaussian", "irt-categorical"}
    path.write_text(path.read_text().replace("s0", r"$\x$"))
    ranked(path, "--plot", tmp_path / "b.svg")
    assert "pairs" in (tmp_path / "a.svg").read_text()
    assert r"$\x$" in (tmp_path / "b.svg").read_text()


def test_gibbs_sampling_finds_the_abilities_and_their_clusters(tmp_path):
    path = simulated(tmp_path / "j.csv", [-1.5, 0, 0, 1.5], 200)
    systems = ranked(path, "--gibbs")["systems"]
    assert [x["ability"] for x in systems] == pytest.approx([1.5, 0, 0, -1.5], abs=0.25)
    assert [x["cluster"] for x in systems] == [1, 2, 2, 3]
    assert "only for irt" in run("rank", path, "--gibbs", "--model", "pairs", status=2).stderr


def test_perplexity_after_learning_from_other_judges(tmp_path):
    (experts := tmp_path / "a.csv").write_text(HEADER + "b,c,1\n" * 8)
    (crowd := tmp_path / "b.csv").write_text(HEADER + "c,b,1\n" * 7 + "a,b,1\n")
    curves = ranked(experts, "--perplexity", "--learn-from", crowd)["perplexity"]
    assert set(curves["pairs"].values()) == {(3 + 7) / (1 + 0)}
