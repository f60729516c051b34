import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.programs import require


def shell(name, script):
    if name != "bash":
        require(name)
    elif not shutil.which(name):
        pytest.skip("needs bash")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [name, "-c", script], env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    return [line.split("\t")[0] for line in done.stdout.splitlines()]


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("rep", ["replay", "report"]),
        ("report heat", ["heatmap"]),
        ("init sim", ["simulator"]),
        ("list wei", ["weif"]),
    ],
)
def test_bash_completes(typed, offered):
    script = f"""eval "$(surrogate-tune completion bash)"
        COMP_WORDS=(surrogate-tune {typed}); COMP_CWORD={len(typed.split())}
        _surrogate_tune_completion surrogate-tune; printf '%s\\n' "${{COMPREPLY[@]}}" """
    assert shell("bash", script) == offered


def test_fish_completes():
    script = "surrogate-tune completion fish | source; complete -C 'surrogate-tune run --overw'"
    assert shell("fish", script) == ["--overwrite"]


def test_zsh_takes_the_script():
    script = 'autoload compinit; compinit -uD; eval "$(surrogate-tune completion zsh)"; echo $_comps[surrogate-tune]'
    assert shell("zsh", script) == ["_surrogate_tune_completion"]
