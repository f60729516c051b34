"""Programs that some tests drive or compare with. Without one, those tests skip and say so."""

import shutil

import pytest

DEBIAN_PACKAGES = {
    "Rscript": "r-cran-irace",
    "cadical": "cadical",
    "ccx": "calculix-ccx",
    "chromium": "chromium",
    "fish": "fish",
    "gfortran": "gfortran",
    "h5dump": "hdf5-tools",
    "mpirun": "openmpi-bin",
    "ngspice": "ngspice",
    "xfoil": "xfoil",
    "zsh": "zsh",
}


def skip_for(program):
    pytest.skip(f"needs {program} (on Debian, the package {DEBIAN_PACKAGES[program]})")


def require(program):
    if not shutil.which(program):
        skip_for(program)


def require_for_config(path):
    """A config is valid only where the program that it calls is installed."""
    lines = [line.partition("#")[0] for line in path.read_text().splitlines()]
    for word, program in {"airfoil": "xfoil", "ngspice": "ngspice", "ccx": "ccx"}.items():
        if any(word in line for line in lines):
            require(program)


if __name__ == "__main__":
    print(*DEBIAN_PACKAGES)
