"""Dakota's fork or system interface as a command."""

import glob
import os
import re
import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

from surrogate_tune.importers.dakota.parser import Keyword
from surrogate_tune.importers.notes import Notes
from surrogate_tune.inputs.yaml_writer import Entry
from surrogate_tune.usercode.dakota.driver import FILE_PLACEHOLDERS
from surrogate_tune.usercode.template import escaped

_SHELL_SYNTAX = re.compile(r"[;&|<>$`*?~()\n\\]|^\s*\w+=")


class Interface(NamedTuple):
    command: tuple[Entry, ...]  # keys of the problem
    driver: tuple[Entry, ...]  # keys of its `dakota` block
    jobs: int | None  # None for as many as there are cores


def read_interface(block: Keyword, notes: Notes) -> Interface:
    if block.has("fork") == block.has("system"):
        raise block.error("needs either fork or system")
    process = block.children["fork" if block.has("fork") else "system"]
    drivers = block.texts("analysis_drivers")
    if len(drivers) > 1:
        raise block.children["analysis_drivers"].error(
            "does not translate with several drivers: call them from one script, which adds up their results"
        )
    if not "".join(drivers).strip():
        raise block.error("needs analysis_drivers")

    asynchronous = block.find("asynchronous")
    jobs = (asynchronous.count("evaluation_concurrency") or None) if asynchronous else 1
    is_concurrent = jobs != 1
    work = process.find("work_directory")
    copies, links = (_files(work, key, notes) if work else [] for key in ("copy_files", "link_files"))
    work_name = work.text("named") if work else None
    saves_directory = bool(work and work.has("directory_save"))
    file_names = [process.text("parameters_file"), process.text("results_file")]
    # Dakota, too, tags the files of evaluations that would otherwise overwrite each other's.
    file_tag = process.has("file_tag") or (is_concurrent and not work and any(file_names))
    directory_tag = bool(work and (work.has("directory_tag") or (is_concurrent and work_name)))
    _note_differences(block, process, is_concurrent, notes)
    if work and work_name and saves_directory and not directory_tag and copies and not work.has("replace"):
        notes.differs(work.line, "copy_files are copied anew for each evaluation, as under `replace`")

    failure_capture = block.find("failure_capture")
    components = block.texts("analysis_components")
    words = _words(block, process, drivers[0], [Path(name).name for name in copies + links], notes)
    keeps_all = not work_name and (
        saves_directory or (process.has("file_save") and not work and not all(file_names))
    )
    command = (
        Entry("command", words),
        Entry("folder", None if work else ".", "The driver runs where Dakota would start."),
        Entry("copy", copies),
        Entry("link", links),
        Entry("keep", "all" if keeps_all and work else None, "directory_save: in RESULTS.h5.calls."),
        Entry("retries", (failure_capture and failure_capture.count("retry")) or None),
    )
    if keeps_all and not work:
        notes.differs(
            process.line, "file_save keeps only the files that parameters_file and results_file name"
        )
    flags = {
        "aprepro": process.has("aprepro") or process.has("parameters_format", "aprepro"),
        "labeled": process.has("labeled"),
        "file_tag": file_tag,
        "file_save": process.has("file_save"),
        "directory_tag": directory_tag,
        "directory_save": saves_directory and bool(work_name),
        "concurrent": is_concurrent and not work,
    }
    driver = (
        Entry("analysis_components", {_tag(drivers[0], block, process): components} if components else None),
        Entry("parameters_file", file_names[0]),
        Entry("results_file", file_names[1]),
        Entry("work_directory", work_name and os.path.normpath(work_name)),
        *(Entry(key, True) for key, is_set in flags.items() if is_set),
        Entry(
            "any_exit_status", True, "As in Dakota. Without this, an exit status other than 0 fails the call."
        ),
    )
    return Interface(command, driver, jobs)


def _note_differences(block: Keyword, process: Keyword, is_concurrent: bool, notes: Notes) -> None:
    for key in ("abort", "recover", "continuation"):
        if keyword := block.find("failure_capture", key):
            notes.differs(
                keyword.line,
                f"{key} is not used: a failed evaluation is stored as such, and the search avoids its region",
            )
    if keyword := process.find("allow_existing_results"):
        notes.differs(
            keyword.line, "allow_existing_results is not used: an old results file is removed, never read"
        )
    if process.name == "system" and is_concurrent:
        notes.differs(
            process.line, "the driver must have written its results when it ends; nothing waits for them"
        )


def _start_folder(block: Keyword) -> Path:
    return block.line.path.parent.absolute()


def _files(work: Keyword, key: str, notes: Notes) -> list[str]:
    """With wildcards written out."""
    files = []
    for pattern in work.texts(key):
        found = sorted(glob.glob(pattern, root_dir=_start_folder(work), include_hidden=True))
        if not found and glob.has_magic(pattern):
            raise work.children[key].error(f"'{pattern}' matches no file")
        if not found:
            notes.warn(work.children[key].line, f"{key}: {pattern} is not there yet")
        files += found or [pattern]
    return files


def _tag(driver: str, block: Keyword, process: Keyword) -> str:
    """The driver string as Dakota holds it: for a work directory, it makes ./ and ../ absolute."""
    if process.has("work_directory") and driver.startswith(("./", "../")):
        return f"{_start_folder(block)}/{driver}"
    return driver


def _words(block: Keyword, process: Keyword, driver: str, own_names: list[str], notes: Notes) -> list[str]:
    keyword, start = block.children["analysis_drivers"], _start_folder(block)
    appended = () if process.has("verbatim") else FILE_PLACEHOLDERS
    text = escaped(driver, but=FILE_PLACEHOLDERS)
    if process.name == "system" and _SHELL_SYNTAX.search(driver):
        if _tag(driver, block, process) != driver:
            text = f"{shlex.quote(str(start))}/{text}"
        return ["sh", "-c", " ".join([text, *(f'"$DAKOTA_{name}_FILE"' for name in appended)])]
    try:
        program, *arguments = shlex.split(text)
    except ValueError as error:
        raise keyword.error(f"cannot be split into arguments: {error}") from None
    if program not in own_names:
        if "/" not in program and (start / program).is_file():
            program = f"./{program}"  # Dakota looks there before the PATH
        if not shutil.which(start / program if "/" in program else program):
            notes.warn(keyword.line, f"the driver {program} is not there yet, or is not executable")
    return [program, *arguments, *(f"{{{name}}}" for name in appended)]
