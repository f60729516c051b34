"""The `dakota` block of a command. Its keys are Dakota's keywords, where it has one."""

from collections import Counter
from pathlib import Path

from pydantic import Field

from surrogate_tune.core.space import Space
from surrogate_tune.errors import BadValue
from surrogate_tune.inputs.options import Flag, Options, Text
from surrogate_tune.usercode.command import Command

FILE_PLACEHOLDERS = ("PARAMETERS", "RESULTS")
_ABORT = 255  # the one exit status at which Dakota gives up


class Driver(Options):
    """A command reads Dakota's parameters file, `{PARAMETERS}`, and writes its results file, `{RESULTS}`."""

    responses: list[Text] = Field(min_length=1, description="The outputs, in the order of the results file")
    metadata: list[Text] = Field([], description="Further outputs, which follow them")
    order: list[Text] = Field(
        [], description="Of the names in the parameters file; by default the variables, then the fixed values"
    )
    analysis_components: dict[Text, list[Text]] = Field(
        {}, description="Text for the parameters file, under the driver string with which it is tagged"
    )
    aprepro: Flag = Field(False, description="Write the parameters file in APREPRO's format")
    labeled: Flag = Field(False, description="Each result must be followed by its name")
    parameters_file: Text | None = Field(None, description="Its name; by default a temporary one")
    results_file: Text | None = Field(None, description="Its name; by default a temporary one")
    file_tag: Flag = Field(False, description="Add .N, the evaluation's number from 1, to both names")
    file_save: Flag = Field(False, description="Leave both files in place")
    work_directory: Text | None = Field(
        None, description="Run in this folder beside the config, and not in the call's own folder"
    )
    directory_tag: Flag = Field(False, description="Add .N to the name of the work directory")
    directory_save: Flag = Field(False, description="Leave the work directory in place")
    concurrent: Flag = Field(
        False,
        description="Calls with files of their own may share a folder at once; otherwise they take turns",
    )
    any_exit_status: Flag = Field(False, description="Accept every exit status but 255, as Dakota does")

    @property
    def results(self) -> list[str]:
        return [*self.responses, *self.metadata]

    def ignores(self, exit_status: int) -> bool:
        """A signal's status is negative."""
        return self.any_exit_status and 0 <= exit_status < _ABORT

    def check(self, command: Command, variables: Space) -> None:
        """Refuses what a driver's two files cannot carry."""
        for name, count in Counter(self.results).items():
            if count > 1:
                raise BadValue(f"has the name '{name}' twice", "dakota", "responses")
        names = [*variables.names, *command.fixed]
        if self.order and sorted(self.order) != sorted(names):
            raise BadValue(f"should have each of {', '.join(names)} once", "dakota", "order")
        inactive = [range_.name for range_ in variables.ranges if range_.when]
        for name in inactive + [name for name, value in command.fixed.items() if value is None]:
            raise BadValue(f"a parameters file holds every variable, so {name} cannot be inactive", "dakota")
        if command.places or command.has_value_block or command.templates or command.stdin:
            raise BadValue(
                "a driver has its two files alone, so it takes no templates, stdin or places of outputs",
                "dakota",
            )
        if self.work_directory and command.folder:
            raise BadValue("does not go with `folder`; give one of the two", "dakota", "work_directory")
        if self.work_directory and Path(self.work_directory).name in ("", ".."):
            raise BadValue(
                "should end in a name; for a folder that is there, use `folder`", "dakota", "work_directory"
            )
        if self.parameters_file and self.parameters_file == self.results_file:
            raise BadValue("is also the parameters file", "dakota", "results_file")
