import csv
import io
import json
import math

from surrogate_tune.reports.table import INACTIVE, Report, Spelled, Table
from surrogate_tune.reports.text.render import write

TEXTS = ["=cmd()", 'a,"b"\nc', r"\input{x} 50% $_", "<b>|*x*", "\x1b[31m[red]", "-5"]


def rendered(format_, **columns):
    out = io.StringIO()
    write(Report([Table("t", columns)]), format_, out)
    return out.getvalue()


def test_csv_is_exact_and_holds_no_formula():
    rows = list(csv.reader(io.StringIO(rendered("csv", text=TEXTS))))
    assert [row[0] for row in rows[1:]] == ["'=cmd()", *TEXTS[1:]]
    cells = [0.1 + 0.2, -math.inf, math.nan, Spelled("0.10", 0.1), INACTIVE, True]
    assert (
        rendered("csv", a=cells, b=[1] * 6) == "a,b\n0.30000000000000004,1\n-inf,1\n,1\n0.10,1\n,1\ntrue,1\n"
    )


def test_json_is_strict():
    text = rendered("json", a=[math.inf, math.nan, Spelled("0.10", 0.1), INACTIVE])
    assert [row["a"] for row in json.loads(text, parse_constant=lambda name: 1 / 0)] == [
        "inf",
        None,
        0.1,
        None,
    ]


def test_users_text_stays_text():
    assert r"\textbackslash{}input\{x\} 50\% \$\_" in rendered("latex", a=TEXTS)
    assert r"| \<b\>\|\*x\* |" in rendered("markdown", a=TEXTS)
    assert r"\x1b[31m[red]" in rendered("table", a=TEXTS)


def test_wide_characters_keep_columns_straight():
    assert rendered("table", a=["温度", "abcde"], b=[1, INACTIVE]).splitlines()[2:] == [
        "温度          1",
        "abcde  inactive",
    ]
