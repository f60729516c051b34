"""Sections as HTML. Every list is cut short here, so that no experiment makes a page too large."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from surrogate_tune.reports import figures
from surrogate_tune.reports.html.svg import inline
from surrogate_tune.reports.table import Cell, Table
from surrogate_tune.reports.text.answer import Part
from surrogate_tune.reports.text.render import html_table, html_text, readable
from surrogate_tune.reports.text.words import Choice

MAX_ROWS = 60
MAX_COLUMNS = 50
MAX_VALUES = 200  # of a setting or design
MAX_CHARACTERS = 20_000  # of one text
MAX_CELL = 500
MAX_FIGURES = 12

_COMMAND = re.compile(r"`(report [a-z]+[a-z -]*)`")


@dataclass(frozen=True)
class Figures:
    """Small figures under one caption, so that they flow to any width."""

    kind: str
    groups: Sequence[Sequence[Any]]  # of the report's `drawn`, one for each figure
    most: int = MAX_FIGURES

    @classmethod
    def each(cls, kind: str, drawn: Sequence[Any], most: int = MAX_FIGURES) -> "Figures":
        return cls(kind, [[item] for item in drawn], most)


@dataclass(frozen=True)
class Folded:
    """Shown on request."""

    title: str
    parts: Sequence[Part | Figures]


Content = Part | Figures | Folded


@dataclass(frozen=True)
class Section:
    title: str
    parts: Iterable[Content]
    kind: str = ""  # the report that has all of it


class Markup:
    def __init__(self) -> None:
        self._figures = count(1)

    def section(self, section: Section, level: int) -> Iterator[str]:
        if lines := [line for part in section.parts for line in self._part(part, section.kind)]:
            yield from (f"<section>\n<h{level}>{html_text(section.title)}</h{level}>", *lines, "</section>")

    def _part(self, part: Content, kind: str) -> Iterator[str]:
        if isinstance(part, Figures):
            yield from self._gallery(part, kind)
        elif isinstance(part, Folded):
            if lines := [line for own in part.parts for line in self._part(own, kind)]:
                yield from (f"<details><summary>{html_text(part.title)}</summary>", *lines, "</details>")
        elif isinstance(part, Table):
            yield from _table(part, kind)
        elif isinstance(part, Choice):
            yield from _choice(part)
        elif "\n" in part:
            yield f"<pre>{html_text(_cut(part, MAX_CHARACTERS))}</pre>"
        else:
            yield f"<p>{_prose(part)}</p>"

    def _gallery(self, gallery: Figures, kind: str) -> Iterator[str]:
        module, groups = figures.module_of(gallery.kind), gallery.groups[: gallery.most]
        if not groups:
            return
        yield '<figure><div class="gallery">'
        for group in groups:
            with figures.styled():
                svg = inline(module.draw(group), f"f{next(self._figures)}-", readable(module.describe(group)))
            yield f'<div class="scroll" tabindex="0">{svg}</div>'
        caption = module.caption([item for group in groups for item in group])
        caption += _rest(len(groups), len(gallery.groups), "figures", kind or gallery.kind)
        yield f"</div><figcaption>{_prose(caption)}</figcaption></figure>"


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most // 2]} [...] {text[-most // 2 :]}"


def _prose(text: str) -> str:
    return _COMMAND.sub(r"<code>\1</code>", html_text(_cut(text, MAX_CHARACTERS)))


def _rest(shown: int, total: int, noun: str, kind: str) -> str:
    return (
        f" These are the first {shown} of {total:,} {noun}; `report {kind}` has all." if shown < total else ""
    )


def _table(table: Table, kind: str) -> Iterator[str]:
    if not len(table):
        return
    names = [name for name in table.shown or table.columns if name in table.columns]
    columns = {
        name: [
            _cut(cell, MAX_CELL) if isinstance(cell, str) else cell for cell in table.columns[name][:MAX_ROWS]
        ]
        for name in names[:MAX_COLUMNS]
    }
    rest = _rest(MAX_ROWS, len(table), "rows", kind) + _rest(MAX_COLUMNS, len(names), "columns", kind)
    if title := (table.title + ("." if table.title else "") + rest).strip():
        yield f'<p class="title">{_prose(title)}</p>'
    filled = [name for name, cells in columns.items() if any(readable(cell) for cell in cells)]
    yield from (
        '<div class="scroll" tabindex="0">',
        *html_table(replace(table, columns=columns, shown=filled)),
        "</div>",
    )


def _choice(choice: Choice) -> Iterator[str]:
    values: list[tuple[str, Cell]] = [(name, choice.text_of(name)) for name in choice.values]
    del values[MAX_VALUES:]
    minor = [item for item in values if item[0] in choice.minor]
    minor = minor if len(minor) < len(values) else []
    end = choice.link.rstrip(": ") + ":" if values else "."
    yield f"<p>{_prose(choice.lead + end + _rest(MAX_VALUES, len(choice.values), 'values', 'best'))}</p>"
    yield from _values([item for item in values if item not in minor], "")
    if minor:
        yield '<p class="title">And for those that showed no effect:</p>'
        yield from _values(minor, ' class="minor"')


def _values(values: list[tuple[str, Cell]], attributes: str) -> Iterator[str]:
    if values:
        yield f"<dl{attributes}>"
        for name, cell in values:
            yield f"<div><dt>{html_text(name)}</dt><dd>{html_text(readable(cell))}</dd></div>"
        yield "</dl>"
