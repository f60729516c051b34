import codecs

import pytest

from surrogate_tune.errors import InputError
from surrogate_tune.inputs.text import read_text

TEXT = "label: größe\nseed: 1\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_every_unicode_form_reads_alike(tmp_path, encoding, ending):
    (tmp_path / "f").write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert read_text(tmp_path / "f") == TEXT


@pytest.mark.parametrize(
    "text",
    [
        "Höhe",
        "Größe in µm",
        "20 °C",
        "5 €",
        "N/mm²",
        "créée à Liège",
        "ação",
        "Ø 12",
        "“a” ± b",
        "Å,µm,°C",
        "Öl",
    ],
)
def test_western_text_is_read_with_a_warning_that_shows_it(tmp_path, caplog, text):
    (tmp_path / "f").write_bytes(f"seed: 1\r\nlabel: {text}\r\n".encode("cp1252"))
    assert read_text(tmp_path / "f") == f"seed: 1\nlabel: {text}\n"
    assert "is read as Windows-1252" in caplog.text and f"line 2: label: {text}" in caplog.text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("высота", "cp1251"),
        ("мм", "cp1251"),
        ("ύψος", "cp1253"),
        ("długość", "cp1250"),
        ("高さ", "cp932"),
        ("高度", "gbk"),
        ("높이", "cp949"),
        ("Höhe", "cp850"),
        ("Höhe", "mac-roman"),
    ],
)
def test_another_code_page_is_accepted_only_in_comments(tmp_path, caplog, text, encoding):
    (tmp_path / "f").write_bytes(f"seed: 1  # {text}\n".encode(encoding))
    assert read_text(tmp_path / "f").startswith("seed: 1  # ") and not caplog.text
    (tmp_path / "f").write_bytes(f"seed: 1\nlabel: 'a # {text}'".encode(encoding))
    with pytest.raises(InputError, match=r"line 2.*not read as Western.*Save the file as UTF-8"):
        read_text(tmp_path / "f")


def test_a_mix_of_encodings_is_refused(tmp_path):
    (tmp_path / "f").write_bytes("Höhe\n".encode() + "Höhe\n".encode("cp1252"))
    with pytest.raises(InputError, match=r"line 2: byte 0xf6 after 'H'.*line 1 has .* mixes encodings"):
        read_text(tmp_path / "f")


def test_what_pasting_leaves_is_dropped_and_lines_keep_their_numbers(tmp_path):
    (tmp_path / "f").write_bytes("```yaml\na:\xa01\n\ufeffb: 2\n```\n".encode())
    assert read_text(tmp_path / "f") == "\na: 1\nb: 2\n"


@pytest.mark.parametrize("data", [b"\x89HDF\r\n\x1a\n\0\0\0\1", codecs.BOM_UTF16_LE + b"a\0b", b"PK\3\4"])
def test_binary_and_truncated_files_are_refused(tmp_path, data):
    (tmp_path / "f").write_bytes(data)
    with pytest.raises(InputError, match="not a text file"):
        read_text(tmp_path / "f")
