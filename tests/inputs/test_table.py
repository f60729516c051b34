import contextlib
import math
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from surrogate_tune.core.space import Range, Space
from surrogate_tune.core.space.table import read_designs
from surrogate_tune.errors import InputError
from surrogate_tune.inputs.table import CsvTable, read_table
from surrogate_tune.inputs.table_layout import find_table


def table(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return read_table(tmp_path / "t.csv")


@pytest.mark.parametrize(
    "text",
    [
        "a,b\n0.5,1250\n2,\n",
        "a;b\n0,5;1250\n2;NA\n",
        "a\tb\n0,5\t1.25D3\n2\n",
        "a  b\n.5   1_250\n2 nan",
        'sep=;\n"a"; "b"\n\n0.5; 1250;\n;;\n2;\n',
        "Wind tunnel, May\n\n# a comment\na;b\n0,5;1250\n2;\n",
        "Results,,\n,,\n,A,B\n,0.5,1250\n,2,\n",
        '"",a,b\n1,"0,5",1250\n2,2,NA\n',
        "a,b\n0.5,1250\na,b\n2,\n",
        'a,b\n0.5,"1,250.0"\n2,\n',
        "a;b\n0,5;1.250,00\n2;\n",
        "a;b\n0,5;1\u202f250,0\n2;\n",
        "a;b\n0.5;1'250.0\n2;\n",
        "```csv\na,b\n0.5,1250\n2,\n```",
    ],
)
def test_every_way_of_saving_gives_the_same_numbers(tmp_path, text):
    read = table(tmp_path, text)
    assert len(read.names) == 2
    assert read.numbers(read.require("a")) == [0.5, 2]
    assert read.numbers(read.require("b")) == pytest.approx([1250, math.nan], nan_ok=True)


def test_one_sure_number_settles_the_separator_of_thousands(tmp_path):
    assert table(tmp_path, "a;b\n2.000;1.250,5\n\u22120,5;1").numbers("a") == [2000, -0.5]


def test_a_column_of_row_numbers_is_no_comment(tmp_path):
    assert table(tmp_path, "#,a\n1,0.5\n").names == ["#", "a"]


def test_a_code_page_cuts_no_row_short(tmp_path):
    (tmp_path / "t.csv").write_bytes("Höhe;note;b\n0,5;run #2 é;7\n".encode("cp1252"))
    read = read_table(tmp_path / "t.csv")
    assert (read.names, read.rows) == (["Höhe", "note", "b"], [["0,5", "run #2 é", "7"]])


def test_names_and_choices_match_in_any_case_unless_two_would(tmp_path):
    space = Space((Range("Höhe", "real", 0, 9), Range.of_values("m", ["é", "ab", "AB"], "categorical")))
    read = table(tmp_path, "HO\u0308HE,M\n1,E\u0301\n2,AB\n")
    assert read_designs(read, space)[0].tolist() == [[1, 0], [2, 2]]
    with pytest.raises(InputError, match="unknown value 'Ab'"):
        read_designs(table(tmp_path, "Höhe,m\n1,Ab\n"), space)
    with pytest.raises(InputError, match="d and D each need a column"):
        read_designs(
            table(tmp_path, "D,y\n1,2\n"), Space((Range("d", "real", 0, 9), Range("D", "real", 0, 9)))
        )


@given(st.lists(st.sampled_from([*',;\t|"\n #a1.-', "\n", "1,5", "1.234", "sep=;\n", "NA"]), max_size=14))
def test_any_text_is_a_table_or_a_clear_error(pieces):
    with contextlib.suppress(InputError):
        read = CsvTable(Path("t"), *find_table("".join(pieces), Path("t")))
        assert all(len(read.numbers(name)) == len(read) for name in read.names)


def test_a_file_without_a_header_loses_no_row(tmp_path):
    read = table(tmp_path, "0.1,0.2\n0.3,0.4\n")
    assert (read.names, read.has_header, read.numbers("x1")) == (["x1", "x2"], False, [0.1, 0.3])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("a\n0,5\n0,7\n", "line 2: has 2 fields, but the header has 1"),
        ("a,b\n1,2\n0,5,3\n", "line 3: has 3 fields"),
        ("a,a\n1,2\n", "appears twice"),
        ('a,b\n"1,234",2\n', "line 2: a: '1,234' has two readings"),
        ("a;b\n1.234;0,5\n", "'1.234' has two readings"),
        ("a,b\n1,2\n\n3 kg,4\n", "line 4: a: found '3 kg'"),
        ('a,b\n1,"x\n2,y\n3,z\n', 'line 2: a " opens a field here, and none closes it'),
        ('a,b\n"64,128,256",2\n', "found '64,128,256'"),
        ("a;b\n1.250;1.250,5\n1;0.5", "'1.250' has two readings"),
        ("aa,b\n1,2\n", "did you mean 'aa'"),
    ],
)
def test_what_cannot_be_read_for_sure_is_refused_by_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read = table(tmp_path, text)
        read.numbers(read.require("a"))
