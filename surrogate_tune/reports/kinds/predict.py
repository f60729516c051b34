"""A Kriging model's predictions at new designs."""

import os
from pathlib import Path

from surrogate_tune.analysis.surrogate import Surrogate
from surrogate_tune.core.space.table import read_designs
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.inputs.table import read_table
from surrogate_tune.reports.data import Data, cells
from surrogate_tune.reports.response import observe_run
from surrogate_tune.reports.table import Columns, Report, Table, each_file
from surrogate_tune.reports.text.surrogate import surrogate_notes


@each_file
def build(data: Data, points: str | os.PathLike[str], run: int | None = None) -> Report:
    observed = observe_run(data, run)
    designs, inside = read_designs(read_table(Path(points)), observed.space)
    model = Surrogate(observed.space, observed.codes, observed.values, observed.noisy)
    notes = surrogate_notes(model, observed)
    mean, error = model.predict(designs)
    columns: Columns = {f"x.{r.name}": cells(r, designs[:, i]) for i, r in enumerate(observed.space.ranges)}
    columns |= {"prediction": mean.tolist(), "std_error": error.tolist()}
    if not inside.all():
        notes.append(f"It extrapolates for {counted(int((~inside).sum()), 'design')} outside the bounds.")
    return Report([Table("predictions", columns)], notes)
