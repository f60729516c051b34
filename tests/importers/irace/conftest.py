import shutil
from pathlib import Path

import pytest

from surrogate_tune.config.experiment import Experiment
from surrogate_tune.importers.irace import convert
from surrogate_tune.importers.writing import save


@pytest.fixture
def project(tmp_path):
    """A copy of the sample scenario."""
    return Path(shutil.copytree(Path(__file__).with_name("sample"), tmp_path / "project"))


@pytest.fixture
def imported(project):
    """Writes files into the project, imports it, and gives the experiment and the warnings."""

    def imported(output="../configs/tune.yaml", **files):
        for name, text in files.items():
            (project / f"{name}.txt").write_text(text)
        text, warnings = convert(project / "scenario.txt", project / output)
        save(text, project / output, overwrite=True)
        return Experiment(project / output), "\n".join(warnings).replace(f"{project}/", "")

    return imported
