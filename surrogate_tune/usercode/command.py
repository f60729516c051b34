"""A user's command as a config describes it: checked, and with its paths resolved."""

import math
import os
import re
import shlex
import shutil
from collections.abc import Collection
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from surrogate_tune.core.limits import constraint_names
from surrogate_tune.core.space import Space
from surrogate_tune.errors import BadValue, unknown
from surrogate_tune.inputs.options import File, Flag, Int, Text, resolve
from surrogate_tune.usercode.code import Rules, UserCode
from surrogate_tune.usercode.fixed import Fixed
from surrogate_tune.usercode.output import Constraint, Place
from surrogate_tune.usercode.paths import located_module, located_value, located_word
from surrogate_tune.usercode.spelling import fitted
from surrogate_tune.usercode.template import Filler, Fillers, fill, formats_in, placeholders, read_template

_SHELL_OPERATORS = {"|", "||", "&&", ";", "&", ">", ">>", "<", "2>", "2>&1", ">/dev/null", "2>/dev/null"}
_SHELL_BUILTINS = {"cd", "export", "module", "source", "."}
_NEEDS_SHELL = "needs a shell, and commands run without one; put the line in a script"
_SCRIPTS = {".py", ".sh", ".bash", ".r", ".jl", ".m", ".pl", ".rb", ".js", ".lua", ".tcl", ".awk", ".jar"}
_ASSIGNMENT = re.compile(r"[A-Za-z_]\w*=")


class Command(UserCode, Fixed):
    command: list[Text] = Field(min_length=1, description="The program and its arguments. No shell is used")
    templates: dict[Text, File] = Field({}, description="Input files to write: name, and its template")
    copies: list[File] = Field(
        [], alias="copy", description="Files and folders to copy into each call's folder"
    )
    links: list[File] = Field([], alias="link", description="Files and folders to link there instead")
    stdin: Text = Field("", description="A template for the command's standard input")
    env: dict[Text, Text | None] = Field(
        {}, description="Environment variables to set, or with null to remove"
    )
    folder: File | None = Field(None, description="Run every call here, and not in a fresh folder of its own")
    value: Place = Field(
        Place.model_validate({}), description="Where the value is: `file`, `pattern`, `json` or `column`"
    )
    merge_stderr: Flag = Field(False, description="Read standard error as part of stdout, as with 2>&1")
    constraints: list[Constraint] = Field([], description="Further outputs, each with a `max` or a `min`")
    exit_statuses: list[Int] = Field([0], min_length=1, description="Those that count as success")
    keep: Literal["failed", "best", "all"] = Field(
        "failed", description="The calls whose folders stay; those of failed calls always do"
    )

    @field_validator("command", mode="before")
    @classmethod
    def _split(cls, written: Any) -> Any:
        if not isinstance(written, str):
            return written
        try:
            words, unquoted = shlex.split(written), shlex.split(written, posix=False)
        except ValueError as error:
            raise BadValue(f"cannot be split into arguments: {error}") from None
        for word in _SHELL_OPERATORS.intersection(unquoted, words):
            raise BadValue(f"'{word}' {_NEEDS_SHELL}")
        return words

    @field_validator("copies", "links", "constraints", "exit_statuses", mode="before")
    @classmethod
    def _listed(cls, written: Any) -> Any:
        return written if isinstance(written, list | tuple) else [written]

    def model_post_init(self, context: Any) -> None:
        super().model_post_init(context)
        self._check_outputs()
        written = [*self.templates, *self.output_files]
        if self.folder and self.keep != "failed":
            raise BadValue("calls that share a folder have no folders of their own to keep", "keep")
        if self.folder and (written or self.copies or self.links):
            raise BadValue(
                "calls that share a folder cannot have input or output files of their own", "folder"
            )
        for name in written:
            if Path(name).is_absolute() or ".." in Path(name).parts:
                raise BadValue(f"'{name}' should be inside the call's folder, or calls would share it")
            if Path(name).parts[:1] in [(link.name,) for link in self.links]:
                raise BadValue(f"'{name}' is written by each call, so it cannot be linked; use copy", "link")
        self.arguments  # noqa: B018  (refuses a missing program now)

    def _check_outputs(self) -> None:
        if self.has_value_block and "value" in self.outputs:
            raise BadValue("is also given as outputs.value; keep one of the two", "value")
        if self.value.can_hold_mapping:
            return
        for name, output in self.outputs.items():
            if not output.is_named and output.expression is None:
                raise BadValue(
                    "needs a place to be read from: file, pattern, json or column", "outputs", name
                )

    def accepts(self, exit_status: int) -> bool:
        return exit_status in self.exit_statuses

    @property
    def has_value_block(self) -> bool:
        return self.value.is_named or self.value.reduce is not None

    @cached_property
    def places(self) -> dict[str, Place]:
        """The outputs that are read apart from what the command returns, which is at `value`."""
        written = [constraint.model_dump(by_alias=True) for constraint in self.constraints]
        names = constraint_names(written, taken=self.outputs)
        places: dict[str, Place] = {name: output for name, output in self.outputs.items() if output.is_named}
        return places | dict(zip(names, self.constraints, strict=True))

    @cached_property
    def known_outputs(self) -> list[str] | None:
        if not any(output.is_named for output in self.outputs.values()):
            return None
        return list(dict.fromkeys([*self.outputs, *self.places, "value"]))

    @property
    def output_files(self) -> list[str]:
        return list(dict.fromkeys(place.file for place in (self.value, *self.places.values()) if place.file))

    @property
    def title(self) -> str:
        files = [word for word in self.arguments[1:] if Path(word).is_absolute() and os.path.isfile(word)]
        interpreted = not Path(self.arguments[0]).is_relative_to(self.home)
        return Path(files[0] if files and interpreted else self.arguments[0]).name

    @cached_property
    def own_names(self) -> set[str]:
        """Of the files and folders that each call has in its own folder."""
        return {*self.templates, *(path.name for path in [*self.copies, *self.links]), *self.output_files}

    @cached_property
    def _assignments(self) -> list[str]:
        """The words NAME=value that stand before the program, as in a shell."""
        return list(takewhile(_ASSIGNMENT.match, self.command[:-1]))

    @property
    def words(self) -> list[str]:
        """The program and its arguments as they were written."""
        return self.command[len(self._assignments) :]

    @cached_property
    def arguments(self) -> list[str]:
        """Calls run elsewhere, so a word that names a file beside the config becomes its full path."""
        program, *rest = self.words
        if placeholders(program):
            program = str(resolve(program, self.home)) if "/" in program else program
        elif Path(program).name not in self.own_names:
            program = self._program(program)
        # In a `folder` of the user's choice, a path within a word is found as it stands.
        return [program, *(located_word(word, self.home, self.own_names, not self.folder) for word in rest)]

    @cached_property
    def environment(self) -> dict[str, str | None]:
        """Templates for the variables to set, and None for those to remove."""
        environment = dict(self.env)
        for word in self._assignments:
            name, _, value = word.partition("=")
            environment[name] = located_value(name, value, self.home, self.own_names)
        return environment

    @cached_property
    def module(self) -> Path | None:
        """What `python -m` would import from beside the config, unless the config says where to look."""
        if self.folder or "PYTHONPATH" in self.environment:
            return None
        return located_module(self.command, self.home, self.own_names)

    def _program(self, name: str) -> str:
        found = None if "/" in name else shutil.which(name, path=self.environment.get("PATH"))
        if found:
            return name  # looked up again where it runs, which may be another machine
        path = resolve(name, self.home)
        if not path.is_file() and name in _SHELL_BUILTINS:
            raise BadValue(f"'{name}' {_NEEDS_SHELL}", "command")
        if not path.is_file():
            places = str(path) if "/" in name else f"the PATH and {self.home}"
            raise BadValue(f"the program '{name}' was not found (looked in {places})", "command")
        if not os.access(path, os.X_OK):
            raise BadValue(f"'{name}' is not executable; run: chmod +x {shlex.quote(str(path))}", "command")
        return str(path)

    @cached_property
    def template_texts(self) -> dict[str, tuple[str, str]]:
        """Each template's text and encoding."""
        texts = {}
        for name, path in self.templates.items():
            try:
                texts[name] = read_template(path)
            except (OSError, ValueError) as error:
                raise BadValue(f"cannot be read: {error}", "templates", name) from None
        return texts

    @cached_property
    def _texts(self) -> list[tuple[tuple[str, ...], str]]:
        """Every text that may hold placeholders, with its key."""
        texts: list[tuple[tuple[str, ...], str]] = [(("stdin",), self.stdin)]
        texts += [(("command",), word) for word in self.command]
        texts += [(("templates", name), text) for name, (text, _) in self.template_texts.items()]
        return texts + [(("env", name), text) for name, text in self.env.items() if text]

    @cached_property
    def fixed_fillers(self) -> dict[str, Filler | None]:
        return {name: None if value is None else Filler.of(value) for name, value in self.fixed.items()}

    def fillers(self, space: Space, row: list[float]) -> dict[str, Filler | None]:
        """For the fixed values and for one row of parameters or variables."""
        fillers = dict(self.fixed_fillers)
        for range_, code in zip(space.ranges, row, strict=True):
            if math.isnan(code):
                fillers[range_.name] = None
            else:
                text = fitted(code) if range_.kind == "real" else range_.label(code)
                fillers[range_.name] = Filler(text, range_.value(code))
        return fillers

    def choices(self, space: Space) -> dict[str, Collection[str]]:
        fixed = {name: [filler.text] for name, filler in self.fixed_fillers.items() if filler}
        return {**fixed, **{range_.name: range_.labels for range_ in space.ranges}}

    def formats(self, space: Space) -> dict[str, set[str]]:
        """The formats of each name that reaches the command; the empty one is the default."""
        formats: dict[str, set[str]] = {}
        for _, text in self._texts:
            for name, spec in formats_in(text):
                formats.setdefault(name, set()).add(spec)
        return formats

    def unreached(self, space: Space) -> list[str]:
        """The ranges that reach the command neither themselves nor through one that depends on them."""
        reached = set(self.formats(space))
        for position in reversed(space.order):
            if space.names[position] in reached:
                reached |= space.ranges[position].parents
        return [name for name in space.names if name not in reached]

    def check_placeholders(self, example: Fillers, lists: Collection[str] = ()) -> None:
        """`lists` are the placeholders that stand for several arguments."""
        whole = [(("command",), f"{{{name}}}") for name in lists]
        for key, text in self._texts:
            if (key, text) in whole:
                continue
            for name in placeholders(text):
                if name in lists and name not in example:
                    raise BadValue(f"{{{name}}} should be an argument by itself", *key)
                if name not in example:
                    message = unknown("placeholder", name, [*example, *lists])
                    raise BadValue(f"{message}. For the braces themselves write {{{{{name}}}}}", *key)
            try:
                fill(text, example)
            except ValueError as error:
                raise BadValue(str(error), *key) from None

    def files(self) -> list[Path]:
        """Of the files that arguments name, only scripts: another may be a log that the program adds to."""
        named = [Path(word) for word in self.arguments if os.path.isabs(word)]
        own = [path for path in named if path.suffix.lower() in _SCRIPTS or os.access(path, os.X_OK)]
        copied = [file for path in self.copies for file in sorted(path.rglob("*")) or [path]]
        if self.module:
            own += sorted(self.module.rglob("*.py")) if self.module.is_dir() else [self.module]
        return [
            path for path in [*own, *self.templates.values(), *copied, *self.links] if os.path.isfile(path)
        ]

    def rules(self, timeout: float | None) -> Rules:
        return super().rules(None)  # the call keeps its own time, so that it can report its stderr
