import pytest

from indexfeed.core.errors import InputError
from indexfeed.core.files import decode

TEXTS = [
    "series,period,value\neex.ecarbix,2021-03,40\n",
    "Monat;Preis (€/MWh)\nMärz 2021;1\xa0234,5\nApril 2021;…\n",
    'name = "„Fernwärme“ Lünen, § 4 ± × ÷ ½"\n',
    "Vertrag;Name\n1;Miloš Šimek\n",
]


@pytest.mark.parametrize("text", TEXTS)
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_text_is_read_in_the_encodings_that_programs_save(text, encoding):
    assert decode(text.encode(encoding), "a") == text


@pytest.mark.parametrize("text", ['name = "Entgelt für CO₂-Emissionen"\n', "€", ""])
def test_valid_utf8_is_never_taken_for_another_encoding(text):
    assert decode(text.encode(), "a") == text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Monat;Preis (€/MWh)\n2021-03;40\n", "mac_roman"),
        ("Monat;Wert\nMärz 2021;40\n", "mac_roman"),
        ("Monat;Wert\nMärz 2021;40\n", "cp850"),
        ("Vertrag;Name\n1;Müller\n", "mac_roman"),
        ("Vertrag;Name\n1;Müller\n", "cp850"),
    ],
)
def test_an_old_code_page_is_refused_and_not_garbled(text, encoding):
    with pytest.raises(InputError, match="Save it as UTF-8"):
        decode(text.encode(encoding), "a")


@pytest.mark.parametrize(
    "content", [b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1", b"a;b\n1;2\0\0\0\0\0"]
)
def test_a_binary_file_is_refused(content):
    with pytest.raises(InputError, match="is not a text file"):
        decode(content, "a")


@pytest.mark.parametrize("padding", [b"", b" "])
def test_a_stray_zero_byte_is_named_with_its_line(padding):
    with pytest.raises(InputError, match="zero byte in line 2"):
        decode(b"period,value,source\n2021-03,96.1,De\0statis\n" + padding, "file")
