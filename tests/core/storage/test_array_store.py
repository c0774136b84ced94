import json
import pickle
import tempfile
from pathlib import Path

import numpy as np
import pytest
import zstandard
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as st_numpy

from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.compression import BLOCK
from treemt.core.storage.folder import (
    FileEntry,
    damaged_as_error,
    open_folder,
    read_arrays,
    write_arrays,
    write_bytes,
    write_manifest,
)
from treemt.core.storage.unpacked import unpacking_into

DTYPES = st.one_of(
    st_numpy.boolean_dtypes(),
    st_numpy.integer_dtypes(),
    st_numpy.unsigned_integer_dtypes(),
    st_numpy.floating_dtypes(),
)
ARRAYS = st_numpy.arrays(DTYPES, st_numpy.array_shapes(min_dims=0, min_side=0))


@pytest.fixture
def model(tmp_path):
    files = [
        write_arrays(tmp_path / "table", {"counts": np.arange(6).reshape(2, 3)}),
        write_bytes(tmp_path / "notes", b"text"),
    ]
    write_manifest(tmp_path, "model", 2, {"seed": 1, "sizes": {10: (1, 2), 9: "ü"}}, files)
    return tmp_path


def read_all(path):
    folder = open_folder(path, "model", 2)
    return folder.meta, folder.names, folder.arrays("table")["counts"], folder.read_bytes("notes")


def read_with_header(folder, header):
    """Read an array file whose checksum is right, whatever its header says."""
    text = json.dumps(header).encode()
    start = b"TREEMT\0\1" + len(text).to_bytes(8, "little") + text
    data = start + bytes(-len(start) % 64) + bytes(range(128))
    write_manifest(folder, "model", 1, {}, [write_bytes(folder / "table", data)])
    return open_folder(folder, "model", 1).arrays("table")


@given(st.dictionaries(st.text(), ARRAYS | ARRAYS.map(np.transpose), max_size=4))
def test_arrays_come_back_equal_aligned_and_read_only(arrays):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        path = Path(name)
        write_manifest(path, "model", 1, {}, [write_arrays(path / "table", arrays)])
        loaded = open_folder(path, "model", 1).arrays("table")
        assert list(loaded) == list(arrays)
        for key, array in loaded.items():
            native = arrays[key].astype(arrays[key].dtype.newbyteorder("="))
            np.testing.assert_array_equal(array, native, strict=True)
            assert type(array) is np.ndarray and not array.flags.writeable
            assert array.size == 0 or array.ctypes.data % 64 == 0


@given(
    DTYPES, st.sampled_from([1 << 14, BLOCK, BLOCK + 1]), st.sampled_from(["rising", "few", "any"])
)
def test_compressed_arrays_come_back_bit_for_bit(dtype, size, kind):
    random, unsigned = np.random.default_rng(size), f"u{dtype.itemsize}"
    numbers = {
        "rising": np.cumsum(random.integers(0, 3, size)),
        "few": random.integers(0, 2, size),
        "any": random.integers(0, 1 << 63, size),
    }[kind if dtype.kind != "b" else "few"]
    array = numbers.astype(unsigned).view(dtype.newbyteorder("="))
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        entry = write_arrays(Path(name, "table"), {"a": array, "b": np.arange(3)}, compress=True)
        loaded = read_arrays(Path(name, "table"))
        assert loaded["a"].tobytes() == array.tobytes() and loaded["b"].tolist() == [0, 1, 2]
        assert loaded["a"].dtype == array.dtype and not loaded["a"].flags.writeable
        assert entry.size < (array.nbytes + 500 if kind == "any" else array.nbytes / 2)


def test_the_compressed_layout_is_as_documented(tmp_path):
    """500, 499 and 502 differ by 500, -1 and 3, which are stored as 1000, 1 and 6."""
    frame = zstandard.compress(bytes([1000 % 256, 1, 6, 1000 // 256, 0, 0]))
    layout = {"dtype": "<u2", "shape": [3], "offset": 0, "codec": "delta", "blocks": [len(frame)]}

    def read(**changes):
        text = json.dumps({"a": layout | changes}).encode()
        data = b"TREEMT\0\2".ljust(64, b"\0") + frame + text + len(text).to_bytes(8, "little")
        write_manifest(tmp_path, "model", 1, {}, [write_bytes(tmp_path / "table", data)])
        return open_folder(tmp_path, "model", 1).arrays("table")["a"].tolist()

    assert read() == [500, 499, 502]
    assert read(codec="planes") == [1000, 1, 6]
    for change in {"shape": [4]}, {"shape": [1 << 40]}, {"blocks": [5]}, {"blocks": [3, 3]}:
        with pytest.raises(TreemtError, match="is damaged"):
            read(**change)


def test_layout_is_as_documented(tmp_path):
    arrays = read_with_header(tmp_path, {"a": {"dtype": "<u2", "shape": [2], "offset": 64}})
    assert arrays["a"].tolist() == [64 + 256 * 65, 66 + 256 * 67]


def test_folder_gives_back_what_was_written(model):
    meta, names, counts, notes = read_all(model)
    assert meta == {"seed": 1, "sizes": {"10": [1, 2], "9": "ü"}}
    assert (names, counts.tolist(), notes) == (["table", "notes"], [[0, 1, 2], [3, 4, 5]], b"text")


def test_folder_in_use_can_be_sent_to_a_worker(model):
    folder = open_folder(model, "model", 2)
    counts = folder.arrays("table")["counts"]
    assert (pickle.loads(pickle.dumps(folder)).arrays("table")["counts"] == counts).all()


@pytest.mark.parametrize("dtype", [object, "U3", complex, "datetime64[s]", "i4,i4"])
def test_only_plain_numbers_are_stored(tmp_path, dtype):
    with pytest.raises(TypeError, match="cannot be stored"):
        write_arrays(tmp_path / "table", {"a": np.zeros(1, dtype)})


@pytest.mark.parametrize(
    ("name", "kind", "version", "message"),
    [
        ("absent", "model", 2, "There is no model at"),
        ("notes", "model", 2, "is a file"),
        ("..", "model", 2, "has no manifest.json"),
        (".", "extraction", 1, "holds a model, but an extraction is needed"),
        (".", "model", 1, "newer treemt"),
        (".", "model", 3, "older treemt"),
    ],
)
def test_wrong_folder(model, name, kind, version, message):
    with pytest.raises(TreemtError, match=message):
        open_folder(model / name, kind, version)


@pytest.mark.parametrize(
    ("name", "edit", "message"),
    [
        ("table", lambda data: data[:-1], "table is truncated"),
        ("table", lambda data: data + b"\0", "table is too long"),
        ("table", lambda data: data[:-1] + b"\1", "table has changed"),
        ("notes", bytes.upper, "notes has changed"),
        ("manifest.json", lambda data: data[:50], "not valid JSON"),
        ("manifest.json", lambda data: b"[" * 100_000, "not valid JSON"),
        ("manifest.json", lambda data: b"[]", "not written by treemt"),
        ("manifest.json", lambda data: data.replace(b'"seed": 1', b'"seed": 2'), "has changed"),
    ],
)
def test_damage_is_named(model, name, edit, message):
    (model / name).write_bytes(edit((model / name).read_bytes()))
    with pytest.raises(TreemtError, match=f"is damaged: .*{message}"):
        read_all(model)


def test_missing_files(model):
    with pytest.raises(TreemtError, match="does not list other"):
        open_folder(model, "model", 2).arrays("other")
    (model / "notes").unlink()
    with pytest.raises(TreemtError, match="notes is missing"):
        open_folder(model, "model", 2)


@pytest.mark.parametrize("name", ["table", "manifest.json"])
def test_a_flipped_bit_anywhere_is_noticed(model, name):
    data = (model / name).read_bytes()
    for index, byte in enumerate(data):
        (model / name).write_bytes(data[:index] + bytes([byte ^ 1]) + data[index + 1 :])
        with pytest.raises(TreemtError):
            read_all(model)


def test_file_replaced_after_its_first_use_is_checked_again(model):
    folder = open_folder(model, "model", 2)
    assert folder.read_bytes("notes") == b"text"
    (model / "other").write_bytes(b"next")
    (model / "other").replace(model / "notes")
    with pytest.raises(TreemtError, match="notes has changed"):
        folder.read_bytes("notes")


@pytest.mark.parametrize("name", ["../notes", "/notes", "..", "", "a\\b", "c:notes"])
def test_manifest_names_only_files_in_its_folder(tmp_path, name):
    write_manifest(tmp_path, "model", 1, {}, [FileEntry(name, 0, "")])
    with pytest.raises(TreemtError, match="not a file inside the folder"):
        open_folder(tmp_path, "model", 1)


@pytest.mark.parametrize(
    "change",
    [
        {"dtype": "|O"},
        {"dtype": ["<i4"]},
        {"shape": [-1]},
        {"shape": [33]},
        {"shape": [2**70, 0]},
        {"shape": [1.0]},
        {"shape": None},
        {"offset": -64},
        {"offset": 1},
        {"offset": 128},
    ],
    ids=str,
)
def test_impossible_layout(tmp_path, change):
    with pytest.raises(TreemtError, match="is damaged"):
        read_with_header(tmp_path, {"a": {"dtype": "<i4", "shape": [1], "offset": 0} | change})


JSON = st.recursive(
    st.none() | st.integers() | st.floats() | st.sampled_from(["<i4", "|b1", "|O", 0, 1, 64]),
    lambda values: (
        st.lists(values, max_size=3)
        | st.fixed_dictionaries(dict.fromkeys(["dtype", "shape", "offset"], values))
    ),
    max_leaves=8,
)


@given(JSON | st.fixed_dictionaries({"a": JSON}))
def test_any_header_gives_arrays_within_the_file_or_an_error(header):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        try:
            arrays = read_with_header(Path(name), header)
        except TreemtError as error:
            assert "is damaged" in str(error)
        else:
            assert all(array.tobytes() in bytes(range(128)) for array in arrays.values())


@pytest.mark.parametrize("error", [KeyError("a"), IndexError("a"), ValueError(), TypeError("a")])
def test_errors_of_interpretation_blame_the_folder(error):
    with pytest.raises(TreemtError, match="^model is damaged: "), damaged_as_error("model"):
        raise error


def test_a_file_opens_though_its_unpacked_copy_cannot_be_written(tmp_path):
    file = write_arrays(tmp_path / "table", {"numbers": np.arange(100_000)}, compress=True)
    write_manifest(tmp_path, "model", 1, {}, [file])
    with unpacking_into(tmp_path / "missing"):
        found = open_folder(tmp_path, "model", 1).arrays("table")
    assert found["numbers"].tolist() == list(range(100_000))
