"""Says what a Kriging model was fitted to, and how far it can be trusted."""

from surrogate_tune.analysis.surrogate import MIN_LEVELS, Surrogate
from surrogate_tune.reports.observations import Observations
from surrogate_tune.reports.text.words import listing


def surrogate_notes(model: Surrogate, observed: Observations) -> list[str]:
    notes = list(observed.notes)
    if model.thinned_to == "means":
        notes.append(f"The model is fitted to {model.points:,} means of repeats.")
    elif model.thinned_to == "sample":
        notes.append(f"The model is fitted to {model.points:,} of the {observed.noun}s, drawn at random.")
    if model.noise_sd is not None:
        notes.append(f"The model puts the sd of the noise at {model.noise_sd:.3g}.")
    notes.append(f"Its leave-one-out error is {model.error:.3g}, where the values' sd is {model.spread:.3g}.")
    if not model.useful:
        notes.append("That is no clear gain on guessing the mean: the data show nothing.")
    if model.coarse:
        names = listing(model.space.names[position] for position in model.coarse)
        notes.append(
            f"Too few values of {names} were tried to tell what lies between them, so there are predictions "
            f"only at those tried. A surface takes at least {MIN_LEVELS} values of each."
        )
    return notes
