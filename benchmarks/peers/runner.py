"""What the runner costs for each run of a trivial target, beside Optuna with its results on disk too."""

import argparse
import json
import resource
import tempfile
import time
from pathlib import Path

from benchmarks.speed_runner import PARAMETERS, TARGET, measure
from benchmarks.study import TOOL, show


def ours(folder: Path, runs: int) -> tuple[float, float]:
    """Wall and CPU seconds of the whole command on one worker, start-up and HDF5 included."""
    (folder / "target.py").write_text(TARGET)
    config = {"algorithm": {"python": "target.py:solve"}, "parameters": PARAMETERS, "budget": {"runs": runs}}
    tuner = {"name": "importance-sampling", "sigma_max": 1e-4}
    (folder / "trivial.yaml").write_text(json.dumps(config | {"tuner": tuner}))
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    wall, _ = measure(*TOOL, "run", folder / "trivial.yaml", "-o", folder / "out.h5", "--overwrite", "-j", 1)
    return wall, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def optuna_journal(folder: Path, runs: int) -> tuple[float, float]:
    """Likewise, with its cheapest sampler, in this process, and without its imports."""
    import optuna
    from optuna.storages.journal import JournalFileBackend, JournalStorage

    def objective(trial: optuna.Trial) -> float:
        setting = {name: trial.suggest_categorical(name, values) for name, values in PARAMETERS.items()}
        return setting["a"] + setting["b"]

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    storage = JournalStorage(JournalFileBackend(str(folder / "optuna.log")))
    study = optuna.create_study(storage=storage, sampler=optuna.samplers.RandomSampler(0))
    wall, cpu = time.perf_counter(), time.process_time()
    study.optimize(objective, n_trials=runs)
    return time.perf_counter() - wall, time.process_time() - cpu


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the runs")
    share = 10 if parser.parse_args().quick else 1
    cases = [
        ("Optuna, journal", optuna_journal, 3_000),
        *(("surrogate-tune", ours, n) for n in (3_000, 100_000)),
    ]
    rows, peer = [], None
    with tempfile.TemporaryDirectory() as folder:
        for name, tool, runs in cases:
            wall, cpu = (1e6 * seconds * share / runs for seconds in tool(Path(folder), runs // share))
            peer = peer or (wall, cpu)
            rows.append(
                {"tool": name, "runs": runs // share, "wall": round(wall), "CPU": round(cpu)}
                | {"wall ratio": round(peer[0] / wall, 1), "CPU ratio": round(peer[1] / cpu, 1)}
            )
    show("Microseconds for each run of a trivial target with six parameters", rows)


if __name__ == "__main__":
    main()
