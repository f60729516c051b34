"""The options that name outputs."""

import pytest

from surrogate_tune.errors import InputError
from surrogate_tune.inputs.document import Document
from surrogate_tune.usercode.command import Command
from surrogate_tune.usercode.function import Function


def parse(lab, text):
    model, first = (Function, "") if text.startswith("python") else (Command, "command: echo\n")
    document = Document.read(lab.write("c.yaml", first + text))
    return document.parse(model, document.data)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("constraints: [{max: 1}, {min: 200, max: 100}]", r"constraints.1: min \(200\) is above max \(100\)"),
        ("value: cost", "value: found 'cost', but it should be a mapping"),
        ("value: {pattern: a}\noutputs: {value: {pattern: b}}", "value: is also given as outputs.value"),
        ("outputs: {a: {expression: b, file: f}}", "outputs.a: give an expression or a place"),
        ("outputs: {a: {expression: b, reduce: max}}", r"outputs.a.reduce: .* write max\(b\)"),
        ("outputs: {a: ''}", "outputs.a: is empty"),
        ("outputs: {'': {unit: m}}", "cannot be the name"),
        ("outputs: {a: {json: b, column: c}}", "one of pattern, json and column"),
        ("outputs: {a: {column: 0}}", "outputs.a.column: .* position from 1"),
        ("outputs: {a: {column: [b]}}", "outputs.a.column: .* name of a column"),
        ("outputs: {a: {column: b, reduce: maxx}}", "did you mean 'max'"),
        ("outputs: {a: {file: ../f}}", "inside the call's folder"),
        ("value: {pattern: a}\noutputs: {b: {unit: m}}", "outputs.b: needs a place"),
        ("folder: .\nkeep: all", "keep: calls that share a folder"),
        ("folder: .\noutputs: {a: {file: f}}", "folder: calls that share a folder"),
        ("python: m:f\noutputs: {a: {pattern: b}}", "outputs.a.pattern: reads what a command writes"),
    ],
)
def test_senseless_options_are_refused_at_their_key(lab, text, message):
    with pytest.raises(InputError, match=message):
        parse(lab, text)


def test_outputs_are_open_until_one_has_a_place(lab):
    assert parse(lab, "python: m:f\noutputs: {a: {json: b}}").known_outputs is None
    assert parse(lab, "outputs: {a: {unit: m}, b: 2 * a}\nconstraints: {pattern: c}").known_outputs is None
    closed = parse(lab, "outputs: {a: {column: 2}, b: 2 * a}\nconstraints: {pattern: 'sag ='}")
    assert closed.known_outputs == ["a", "b", "sag", "value"]


def test_the_stored_form_reads_back_as_the_same_command(lab):
    command = parse(lab, "outputs: {value: {column: temp, reduce: max, unit: K}, b: 2 * value}\nkeep: best")
    stored = command.model_dump(by_alias=True)
    assert (stored["outputs"]["b"]["expression"], stored["outputs"]["value"]["unit"]) == ("2 * value", "K")
    assert Command.model_validate(stored).model_dump(by_alias=True) == stored
