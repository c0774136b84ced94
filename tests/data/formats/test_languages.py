"""Language codes. Expected values are from ISO 639 and BCP 47."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from treemt.data.formats import languages


@pytest.mark.parametrize(
    "codes, primary",
    [
        ("de DE deu ger de_AT de-CH-1996 de_DE.UTF-8 deu_Latn", "de"),
        ("ko kor", "ko"),
        ("zh zho cmn zh_TW zho_Hans", "zh"),
        ("sw swa swh", "sw"),
        ("sr@latin", "sr"),
        ("xx XX_yy", "xx"),
    ],
)
def test_primary_language(codes, primary):
    assert set(map(languages.primary_language, codes.split())) == {primary}


@pytest.mark.parametrize(
    "names, tag",
    [
        ("a.de a.deu a.de.gz a.ger.txt.xz a.de.tok x.y/de.txt news.en-de.de", "de"),
        ("a.pt_BR a.por-br.txt", "pt-BR"),
        ("a.wol.xz", "wo"),
        ("a.txt all.txt a.src a.tgt a.tsv.gz a.source a.xx de/train", ""),
    ],
)
def test_a_files_name_tells_its_language(names, tag):
    assert {languages.standard_tag(languages.language_suffix(x)) for x in names.split()} == {tag}


def test_nearer_codes_agree_more_and_other_scripts_not_at_all():
    scores = [languages.agreement("pt-BR", x) for x in ("por_br", "pt", "pt-PT", "es")]
    assert scores == [3, 2, 1, 0]
    assert not languages.agreement("zh-CN", "zh-TW") and languages.agreement("zh-Hant", "zh-TW")


@given(st.text("adenxiuZ019-_@.( é", max_size=12))
def test_no_code_is_an_error(code):
    for function in languages.primary_language, languages.language_of_heading:
        assert isinstance(function(code), str)
    assert languages.agreement(code, "de-AT") == languages.agreement("de-AT", code)
