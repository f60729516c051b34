import math

import pytest

from surrogate_tune.errors import InputError
from surrogate_tune.inputs.table import read_table


def table(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    return read_table(tmp_path / "t.csv")


@pytest.mark.parametrize(
    "text",
    [
        "a,b\n0.5,1250\n2,\n",
        "a;b\n0,5;1250\n2;NA\n",
        "a\tb\n0,5\t1.25D3\n2\n",
        "a  b\n.5   1_250\n2 nan",
        'sep=;\n"a"; "b"\n\n0.5; 1250;\n;;\n2;\n',
        "Wind tunnel, May; draft\n\n# a comment\na;b\n0,5;1250\n2;\n".replace("; draft", ""),
        "Results,,\n,,\n,A,B\n,0.5,1250\n,2,\n",
        '"",a,b\n1,"0,5",1250\n2,2,NA\n',
        "a,b\n0.5,1250\na,b\n2,\n",
    ],
)
def test_every_way_of_saving_gives_the_same_numbers(tmp_path, text):
    read = table(tmp_path, text)
    assert len(read.names) == 2
    assert read.numbers(read.require("a")) == [0.5, 2]
    assert read.numbers(read.require("b")) == pytest.approx([1250, math.nan], nan_ok=True)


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
        ("aa,b\n1,2\n", "did you mean 'aa'"),
    ],
)
def test_what_cannot_be_read_for_sure_is_refused_by_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read = table(tmp_path, text)
        read.numbers(read.require("a"))
