import pytest

from treemt import InputError
from treemt.data.formats.judgements import read_judgements

FIVE_WAY = "srclang,trglang,srcIndex,judgeId," + ",".join(
    f"system{n}{field}" for field in ("Id", "rank") for n in range(1, 6)
)


@pytest.fixture
def read(tmp_path):
    def read(text, task=None, encoding="utf-8"):
        (tmp_path / "j.csv").write_bytes(text.encode(encoding))
        return read_judgements(str(tmp_path / "j.csv"), task)

    return read


def preferences(found):
    return [f"{x.first} {x.second} {x.preference}" for x in found.comparisons]


def test_table_1_of_the_paper_gives_its_table_2(read):
    found = read(f"{FIVE_WAY}\nFrench,English,7,jdoe,bbn,cmu,jhu,kit,uedin,1,4,2,5,2\n")
    assert [x.preference for x in found.comparisons] == [1, 1, 1, 1, 2, 1, 2, 1, 0, 2]
    assert found.comparisons[8] == ("jhu", "uedin", 0, "7", "jdoe", 2)


@pytest.mark.parametrize("task", ["German-English", "de-en", "deu-eng", "german-english"])
def test_a_task_has_several_names_and_blank_ranks_compare_with_nothing(read, task):
    text = f"{FIVE_WAY}\nFrench,English,1,j,a,b,,,,1,2\nGerman,English,1,j,a,b,c,,,3,-1,1,-1,-1\n"
    found = read(text, task)
    assert (found.systems, preferences(found)) == (["a", "b", "c"], ["a c 2"])
    with pytest.raises(InputError, match="French-English, German-English. Choose one with --task"):
        read(text)


def test_collapsed_systems_tie(read):
    found = read("judgeID,system1Id,system1rank,system2Id,system2rank\nj,a,1,b+c,3\n")
    assert preferences(found) == ["a b 1", "a c 1", "b c 0"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("system1,system2,preference\nx,y,2\nx,y,0\n", "utf-8"),
        ("sep=;\r\nWinner;System A;System B;\r\nY;x;y;\r\n;;;\r\nTie ;x;y;\r\n", "utf-8-sig"),
        ("\nsys1\tsys2\tresult\nx\ty\t<\nsys1\tsys2\tresult\nx\ty\t=", "utf-16"),
        ("a,b,winner\rx,y,y\rX,Y,tie\r", "utf-8"),
        ("My study,,\n\nsystem1,system2,preference\nx,y,2.0\nx,y,0.0\n", "utf-8"),
    ],
)
def test_plain_tables_as_people_save_them(read, text, encoding):
    assert preferences(read(text, None, encoding)) == ["x y 2", "x y 0"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ":1: the first row must name"),
        ("x,y,1\n", ":1: the first row must name"),
        ("a,b,winner\n", "no comparison"),
        ("a,b,winner\nx,y,1\nx,y,z\n", ":3: 'z' is no preference"),
        ("a,b,winner\n,y,1\n", ":2: a system's name is missing"),
        ("a,b,winner\nx,y,z,1\n", ":2: this row has more cells"),
        (f"{FIVE_WAY}\nde,en,1,j,a,b,c,d,e,1,2,3,4,best\n", ":2: 'best' is no rank"),
    ],
)
def test_faults_are_placed(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
