"""A stage is taken from another build only as its command left it."""

from treemt.training.pipeline.plan import Stage
from treemt.training.pipeline.records import Record, outputs_digest, write_records
from treemt.training.pipeline.sharing import take_over


def test_an_edit_stays_in_its_own_build(tmp_path):
    def taken_by(name):
        stage = Stage("links", ["align"], [tmp_path / name / "links"])
        return take_over(stage, "digest", tmp_path / name, tmp_path / "first")

    for name in "first", "second", "third":
        (tmp_path / name).mkdir()
    (links := tmp_path / "first/links").write_text("0-0\n")
    write_records(links.parent, {"links": Record("digest", 1, 1, outputs_digest([links]))})
    assert taken_by("second")
    with links.open("a") as file:
        file.write("1-1\n")
    assert (tmp_path / "second/links").read_text() == "0-0\n"
    assert not taken_by("third")
