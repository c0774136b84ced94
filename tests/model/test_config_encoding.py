import pytest

from treemt.core.runtime.errors import InputError
from treemt.model.config_file import load_config


@pytest.mark.parametrize("encoding", ["cp1252", "mac-roman", "utf-8", "utf-16"])
def test_a_comment_may_be_in_any_encoding(tmp_path, encoding):
    text = '# Größe\n[text] # für\nparser = "a#b" # l\'été\n'
    (tmp_path / "c").write_text(text, encoding=encoding)
    assert load_config(str(tmp_path / "c")).text.parser == "a#b"


@pytest.mark.parametrize("value", ['"für"', '"#für" # x', "'#für'"])
def test_a_value_must_be_utf8(tmp_path, value):
    (tmp_path / "c").write_text(f"[text]\nparser = {value}\n", encoding="cp1252")
    with pytest.raises(InputError, match="c:2: .* Save the file as UTF-8"):
        load_config(str(tmp_path / "c"))
