from pathlib import Path

import pytest

from surrogate_tune.config.experiment import Experiment
from surrogate_tune.importers.dakota import convert
from surrogate_tune.importers.writing import save

BLOCKS = {
    "method": "coliny_cobyla max_function_evaluations 9",
    "variables": "continuous_design 2 descriptors 'a' 'b' lower_bounds 0 0 upper_bounds 4 4",
    "interface": "fork analysis_drivers 'true'",
    "responses": "objective_functions 1 descriptors 'f'",
}


@pytest.fixture
def imported(lab):
    """Imports a file, or else a small study with some blocks replaced. Gives the experiment and the warnings."""

    def imported(path=None, output="c.yaml", **blocks):
        path = path or lab.write(
            "s.in", "".join(f"{name} {text}\n" for name, text in (BLOCKS | blocks).items())
        )
        text, warnings = convert(Path(Path(path).name), Path(output))
        save(text, Path(output), overwrite=True)
        return Experiment(Path(output)), "\n".join(warnings)

    return imported
