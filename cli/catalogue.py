"""Commands that show and hand out what is built in."""

import shutil
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from surrogate_tune.errors import InputError, unknown

from .report import format_option


def examples() -> dict[str, list[Path]]:
    """An example is a config, or a folder with the files that it needs."""
    import surrogate_tune_examples

    root = Path(surrogate_tune_examples.__file__).parent
    found = {path.stem: [path] for path in root.glob("*.yaml")}
    for folder in {path.parent for path in root.glob("*/*.yaml")}:
        found[folder.name] = sorted(
            (p for p in folder.iterdir() if p.is_file()), key=lambda p: (p.suffix != ".yaml", p)
        )
    return dict(sorted(found.items()))


def _headline(config: Path) -> str:
    return config.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")


def _names() -> list[str]:
    from surrogate_tune.config.reference import catalogue

    entries = list(catalogue())
    return list(dict.fromkeys([f"{kind}s" for kind, _, _ in entries] + [name for _, name, _ in entries]))


def _completing(names: Callable[[], Iterable[str]]) -> Callable[[Any, Any, str], list[str]]:
    return lambda context, argument, typed: [name for name in names() if name.startswith(typed)]


@click.command()
@click.argument("example", required=False, shell_complete=_completing(examples))
def init(example: str | None) -> None:
    """Copy an example into this folder, or list the examples."""
    known = examples()
    if example is None:
        for name, files in known.items():
            click.echo(f"{name:24}{_headline(files[0])}")
        return
    files = known.get(example.removesuffix(".yaml"), [])
    if not files:
        raise InputError(unknown("example", example, known))
    for file in files:
        if Path(file.name).exists() and Path(file.name).read_bytes() != file.read_bytes():
            raise InputError(
                f"{file.name} is already here, and differs from the example's; nothing was copied"
            )
    for file in files:
        shutil.copyfile(file, file.name)
        if file.read_bytes().startswith(b"#!"):  # installers do not keep the mode
            Path(file.name).chmod(0o755)
        click.echo(file.name)
    click.echo(f"Next: surrogate-tune run {files[0].name}", err=True)


@click.command("list")
@click.argument("names", nargs=-1, shell_complete=_completing(_names))
@format_option
def list_(names: tuple[str, ...], format_: str | None) -> None:
    """Show what is built in, with its options.

    NAMES narrow it down: tuners, algorithms, problems, blocks (of a config), or any one by name.
    """
    from surrogate_tune.config import reference
    from surrogate_tune.reports.table import Report, Table
    from surrogate_tune.reports.text.render import write

    known = _names()
    for name in names:
        if name not in known:
            raise InputError(unknown("name", name, known))
    page: list[Table | str] = []
    rows = []
    for kind, name, model in reference.catalogue():
        if not names or name in names or f"{kind}s" in names:
            title, options = f"{kind} {name}: {reference.description(model)}", reference.options(model)
            page.append(Table.of_rows(name, options, title=title) if options else title)
            rows += [{"kind": kind, "name": name} | option for option in options or [{}]]
    write(Report([Table.of_rows("options", rows)], page=page), format_ or "table", sys.stdout)
