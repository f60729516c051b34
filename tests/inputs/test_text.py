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


def test_a_code_page_is_accepted_only_in_comments(tmp_path):
    (tmp_path / "f").write_bytes("seed: 1  # größe\n".encode("cp1252"))
    assert read_text(tmp_path / "f").startswith("seed: 1  # gr")
    (tmp_path / "f").write_bytes(("seed: 1\n" + TEXT).encode("cp1252"))
    with pytest.raises(InputError, match=r"line 2.*Save the file as UTF-8"):
        read_text(tmp_path / "f")


@pytest.mark.parametrize("data", [b"\x89HDF\r\n\x1a\n\0\0\0\1", codecs.BOM_UTF16_LE + b"a\0b"])
def test_binary_and_truncated_files_are_refused(tmp_path, data):
    (tmp_path / "f").write_bytes(data)
    with pytest.raises(InputError, match="not a text file"):
        read_text(tmp_path / "f")
