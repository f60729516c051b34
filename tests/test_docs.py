"""The examples in the README and the guides, as a reader would copy them."""

import re
import shlex
from pathlib import Path

import pytest

from surrogate_tune.config.experiment import Experiment
from tests.programs import require_for_config

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"([^\n]*)\n\n```(\w+)\n(.*?)```", re.DOTALL)


def follow(lab, page):
    """Save each block under the name that its lead gives, run each command, and give all that they print."""
    printed = ""
    for lead, language, text in BLOCK.findall((ROOT / page).read_text()):
        if name := re.search(r"`(\w+\.(py|yaml))`:$", lead):
            lab.write(name[1], text)
        for line in text.splitlines() if language == "sh" else []:
            program, *arguments = shlex.split(line, comments=True)
            assert program == "surrogate-tune"
            printed += lab.tool(*arguments).stdout
    return printed


def test_the_readme_can_be_followed(lab):
    assert "meets every constraint" in follow(lab, "README.md")
    assert (lab.folder / "ga.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in (lab.folder / "simulator.html").read_text()
    verdicts = {row["parameter"]: row["verdict"] for row in lab.rows("summary", out="results/ga.h5")}
    assert (verdicts["population_size"], verdicts["dummy"]) == ("matters", "indistinguishable")


def test_the_guide_to_tuning_can_be_followed(lab):
    assert "beats the default" in follow(lab, "docs/tuning.md")
    assert Experiment("winner.yaml").tuner.name == "repeat"


def test_the_guide_to_simulators_can_be_followed(lab):
    follow(lab, "docs/simulations.md")
    # With 4 ribs the stress limits the span to sqrt(80 / 9), and the drag is 6.7355; with 5 it is 6.8246.
    assert float(lab.rows("best", out="results/wing.h5")[0]["value"]) == pytest.approx(6.78, abs=0.06)


@pytest.mark.parametrize("path", sorted((ROOT / "configs").rglob("*.yaml")), ids=lambda path: path.stem)
def test_every_config_is_valid_without_warnings(path):
    require_for_config(path)
    assert Experiment(path).warnings == []


def test_every_link_leads_to_a_page_and_heading():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
            found = page.parent / target if target else page
            assert found.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", found.read_text(), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
                assert anchor in slugs, f"{page.name}: {target}#{anchor}"
