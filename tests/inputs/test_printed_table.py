"""Tables as simulators write them."""

import contextlib
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from surrogate_tune.inputs.printed_table import NoSuchColumn, UnreadableTable, read_column

TEMP = [20.5, -25.25, 1250]
ROWS = "0 20.5\n1 -25.25\n2 1250\n"
CSV = "0,20.5\n1,-25.25\n2,1250\n"

TABLES = {
    "csv": "time,temp\n" + CSV,
    "quoted": '"time", "Temp"\n"0", "20.5"\n"1", "-25.25"\n"2", "1,250.0"',
    "decimal commas": "sep=;\ntime;temp\n0;20,5\n1;-25,25\n2;1.250,0\n",
    "decimal commas between spaces": "time temp\n0,0 20,5\n0,5 -25,25\n1,0 1250\n",
    "delimiter at the end": "time,temp,\n" + CSV.replace("\n", ",\n"),
    "spreadsheet": "History of temp,\n,\ntime,temp\n0,20.5\n,\n1,-25.25\n2,1250\n,\nmean,415\n",
    "gnuplot": "# temp history\n# of 3 steps\n# time temp\n" + ROWS,
    "no space after the mark": "#time temp\n" + ROWS,
    "commas in the header only": "# time, temp\n" + ROWS,
    "OpenFOAM": "# Force coefficients\n# CofR : (0 0 0)\n#\n# Time    \ttemp    \n0     \t20.5\n1     \t-25.25\n2     \t1250\n",
    "COMSOL": "% Model: a.mph\n% Time (s)       temp (K)\n" + ROWS,
    "COMSOL's CSV": "% Model,a.mph\n% Time (s),temp (K)\n" + CSV,
    "Tecplot": 'TITLE = "temp"\nVARIABLES = "time step", "temp"\nZONE T="a", I=3\n' + ROWS,
    "names with spaces": "wall time   temp\n" + ROWS,
    "units in the names": "time [s] temp [°C]\n" + ROWS,
    "units row": "time temp\ns degC\n" + ROWS,
    "units row in brackets": "# time temp\n# [-] [kg m^-3]\n" + ROWS,
    "units row of a CSV": "time,temp\n,K\n" + CSV,
    "no units": "time,temp\n-,-\n" + CSV,
    "empty last column": "time,temp,note\n" + CSV.replace("\n", ",\n"),
    "error in another column": "time,temp\n" + CSV.replace("0,", "#DIV/0!,", 1),
    "Fortran": " time temp\n 0.0D+00 0.205D+02\n 1.0D+00-2.525D+01\n 2.0D+00 0.125+004\n",
    "rules": "+------+------+\n| time | temp |\n+------+------+\n| 0 | 20.5 |\n| 1 | -25.25 |\n| 2 | 1250 |\n+------+------+",
    "pages": "op 1\n------\nIndex   temp\n------\n0\t20.5\t\n1\t-25.25\t\n\f\nIndex   temp\n------\n2\t1250\t\n",
    "log around": "mesh of 100 nodes, 3 zones\nset temp 300\nStep Temp\n"
    + ROWS
    + "Loop time of 1.2 on 4 procs\n0.02 seconds elapsed\n",
    "trailing summary": "time temp\n" + ROWS + "mean 415\nElapsed: 3\n",
    "warning within": "time temp\n5 20.5\nWARNING: slow\n3 -25.25\n# restarted from a file\n9 1250\n",
    "log within": "time temp\n0 20.5\n1 -25.25\nwriting the restart file\n2 1250\n",
    "remark after a row": "time temp\n0 20.5\n1 -25.25 *limited\n2 1250 converged\n",
    "labels": "part temp\nwing 20.5\nfin -25.25\nnose 1250\nAll parts are done\n",
    "blank in another column": "step   temp  cfl\n   0   20.5\n   1 -25.25  0.5\n   2   1250  0.5\n",
}
WITH_OTHERS = {
    "other tables": "iter residual\n1 0.1\n2 0.01\n\ntime temp\n" + ROWS + "\nmode freq\n1 50\n2 80\n",
    "blocks": "# time temp\n0 20.5\n1 -25.25\n\n# x y\n0 7\n\n# time temp\n0 1250\n",
    "pandas": "   time    temp\n0     0   20.50\n1     1  -25.25\n2     2 1250.00\n",
    "R": '"time" "temp"\n"1" 0 20.5\n"2" 1 -25.25\n"3" 2 1250\n',
    "row labels": ",time,temp\n0,0,20.5\n1,1,-25.25\n2,2,1250\n",
    "row numbers": "#,time,temp\n1,0,20.5\n2,1,-25.25\n3,2,1250\n",
    "one column": "temp\n20.5\n-25.25\n1250\n",
    "blank before it": "step  cfl   temp\n   0  0.5   20.5\n   1      -25.25\n   2  0.5   1250\n",
    "dates": "when,temp\n2024-01-01 10:00,20.5\n2024-01-01 11:00,-25.25\n2024-01-01 12:00,1250\n",
}


@pytest.mark.parametrize("form", TABLES | WITH_OTHERS)
def test_a_column_by_its_name(form):
    assert read_column((TABLES | WITH_OTHERS)[form], "temp") == TEMP


@pytest.mark.parametrize("form", TABLES)
def test_a_column_by_its_position(form):
    assert read_column(TABLES[form], 2) == TEMP


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        "3\n" + ROWS,
        "nodes 100\n" + ROWS,
        " stresses at time 0.1E+01\n\n0 20.5\n1 -25.25\n\n stresses at time 0.2E+01\n\n0 1250\n",
    ],
)
def test_a_table_without_a_header(text):
    assert read_column(text, 2) == TEMP


@pytest.mark.parametrize("column", ["temp", 2])
@pytest.mark.parametrize("row", [0, 1, 3])
@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";"])
@pytest.mark.parametrize(
    "cell", ["", "********", "NA", "ERR", "-", "1.2.3", "-1.#IND", "20.5K", "did not converge"]
)
def test_a_cell_that_is_no_number_never_shortens_the_series(cell, delimiter, row, column):
    cells = ["1.5", "2.5", "3.5", "4.5"]
    cells[row] = cell
    text = f"time{delimiter}temp\n" + "".join(f"{n}{delimiter}{cell}\n" for n, cell in enumerate(cells))
    with pytest.raises(UnreadableTable) as refusal:
        read_column(text, column)
    assert not isinstance(refusal.value, NoSuchColumn)


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("time temp\n", "temp", "no rows follow"),
        ("diverged", "temp", "no table"),
        ("time temp temp\n0 1 2\n", "temp", "appears twice"),
        ("time,temp\n0,1,5\n", "temp", "a field for each"),
        ("time,temp\n0,1\n1,2,5\n", "temp", "line 3 has 3 fields, not 2"),
        ("time temp cfl\n0 1.5 2.5\n1 2.5 3.5\n22 3", "cfl", "no number|fields"),
        ("time;temp\n0,5;1.250\n", "temp", "two readings"),
        ("a b c\n 1.000  2.000  3.000\n 2.000100.125  3.000\n", "c", "line 3 has 2 fields"),
        ("   a   b\n 1.0 2.0\n********\n", "b", "line 3 has 1 field"),
        ("temp\n1\n2\nERROR\n", "temp", "no number in 'ERROR'"),
        ("time temp\nERR 1\n1 2\n2 3\n", 2, "may or may not belong"),
        ("temp\n5\n1\nstep was halved\n9\n", "temp", "may or may not belong"),
        ("part temp\nwing 1\nfin ERR\n", "temp", "no number in 'ERR'"),
        ("part temp\nwing 1\ntail fin 2\n", "temp", "line 3 has 3 fields"),
        ("time temp\n0 1\nERR 2\n2 3\n", "temp", "may or may not belong"),
        ("node temp\n7 1\n3 2\nstep halved\n5 3\n", "temp", "may or may not belong"),
        (WITH_OTHERS["other tables"], 2, "may or may not belong"),
        ("1 0.1\n2 0.01\n3 0.001\nresults\n0 20.5 7\n1 25.5 8\n", 2, "second table"),
    ],
)
def test_what_cannot_be_read_for_sure_is_refused(text, column, cause):
    with pytest.raises(UnreadableTable, match=cause) as refusal:
        read_column(text, column)
    assert not isinstance(refusal.value, NoSuchColumn)


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("time,temps\ns,K\n" + CSV, "temp", "did you mean 'temps'. It has: time, temps"),
        ("history temp\ntime heat\n" + ROWS, "temp", "It has: time, heat"),
        ("# history temp\n# time heat\n" + ROWS, "temp", "It has: time, heat"),
        ("t x\n" + ROWS, "T", "It has: t, x"),
        (ROWS, "temp", "no header"),
        (ROWS, 3, "no column 3"),
    ],
)
def test_a_table_that_lacks_the_column(text, column, cause):
    with pytest.raises(NoSuchColumn, match=cause):
        read_column(text, column)


PIECES = [
    *',;\t|" #%-*a1\n\n',
    "\n1 2\n",
    "\n1,2\n",
    "a b\n",
    "a,b\n",
    "1,5",
    "1.234",
    "NA",
    "---",
    "[K]",
    "\0",
]


@given(st.lists(st.sampled_from(PIECES), max_size=14), st.sampled_from(["a", "b", 1, 2]))
def test_any_text_gives_numbers_or_a_clear_error(pieces, column):
    with contextlib.suppress(UnreadableTable):
        assert all(type(number) is float for number in read_column("".join(pieces), column))


@pytest.mark.parametrize("delimiter", [",", "  "])
def test_a_long_table_after_a_long_log_is_read_quickly(delimiter):
    log = "solving for temp, residual 0.1, 3 iterations\n" * 10_000
    rows = "".join(f"{n}{delimiter}{-n / 8:.8E}{delimiter}0.5\n" for n in range(100_000))
    start = time.process_time()
    assert read_column(f"{log}node{delimiter}temp{delimiter}x\n{rows}", "temp") == [
        -n / 8 for n in range(100_000)
    ]
    assert time.process_time() - start < 3
