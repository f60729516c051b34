"""A calibration in words: how well the model fits, and how far its estimates can be trusted."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtr

from surrogate_tune.analysis.calibration import Calibration, Linearised
from surrogate_tune.analysis.least_squares import STATED, autocorrelation, refutes_sigma
from surrogate_tune.arrays import Bools
from surrogate_tune.core.words import unit_of
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.reports.data import cell
from surrogate_tune.reports.text.render import readable
from surrogate_tune.reports.text.words import assignments, listing

STRONG_CORRELATION = 0.95
STRONG_AUTOCORRELATION = 0.3  # at which intervals are a quarter too narrow
_SIGNIFICANT = 3.0  # standard errors of an autocorrelation
_TOO_GOOD = 0.001  # the chance of so small a chi-square

_NEGLIGIBLE = 0.1  # of sigma; a pattern in smaller residuals does no harm

_MORE = "Raise `budget.evaluations` and run again; no call is repeated."


def findings(fit: Calibration) -> Iterator[str]:
    """What most limits the trust in the estimates comes first."""
    found = fit.linearised
    if found is None and fit.free.any():
        yield (
            "Too few evaluations lie near the best design to give the Jacobian, so there are no intervals, "
            f"and the search may not have converged. {_MORE}"
        )
    if found and not found.converged:
        unless = ", unless calls fail there" if fit.some_failed else ""
        yield (
            "The search has not converged: a linear model of the residuals puts the best fit about "
            f"{np.sqrt(found.gain):.2g} standard errors away{unless}. The intervals are provisional."
            f" {_MORE}"
        )
    yield from _goodness(fit)
    if fit.settled and not fit.exact:
        yield from _patterns(fit)
    if found:
        yield from _determined(fit, found)
    yield from _restrictions(fit)


def _goodness(fit: Calibration) -> Iterator[str]:
    scatter, found, stated = fit.scatter, fit.linearised, fit.groups == STATED
    if stated.any():
        chi_square, freedom = scatter.chi_square, round(scatter.freedom)
        figures = f"chi-square is {chi_square:,.1f} on {counted(freedom, 'degree')} of freedom"
        at_minimum = float((found.left[stated] ** 2).sum()) if found else chi_square
        if refutes_sigma(chi_square, scatter.freedom):
            text = f"The best design so far does not fit within sigma: {figures}."
            if fit.settled and refutes_sigma(at_minimum, scatter.freedom):
                text = (
                    f"The model does not fit within sigma: {figures}. It lacks something, sigma is too "
                    "small, or a better minimum lies elsewhere."
                )
            if found and freedom:
                factor = np.sqrt(chi_square / scatter.freedom)
                text += (
                    f" The errors are scaled up by {factor:.3g}, which is right only if sigma is at fault."
                )
            yield text
        elif not freedom:
            yield "The model meets the measurements, but they are too few to test it."
        elif chdtr(freedom, chi_square) < _TOO_GOOD:
            yield (
                f"The model fits more closely than sigma implies: {figures}. "
                "If sigma is too large, so are the intervals."
            )
        else:
            yield f"The model fits within sigma: {figures}."
    sigmas = {
        match.output: np.sqrt(variances[0])
        for match, variances in fit.by_match(scatter.variances)
        if match.sigmas is None
    }
    if np.isnan(list(sigmas.values())).any():
        yield "The measurements are too few to estimate sigma from. For intervals, state `sigma` in `match`."
    elif sigmas:
        amounts = (
            f"{sigma:.3g} {unit_of(fit.goal, f'`{name}`')}".rstrip() + f" for {name}"
            for name, sigma in sigmas.items()
        )
        text = f"Sigma is estimated from the residuals: {listing(amounts)}."
        if scatter.variances.max() > 4 * scatter.variances.min():
            text += " The fit weighted them as if it were 1; stating it would give better estimates."
        yield text


def _patterns(fit: Calibration) -> Iterator[str]:
    for match, residuals in fit.by_match(fit.linearised.left if fit.linearised else fit.residuals):
        if match.sigmas and abs(residuals).max() < _NEGLIGIBLE:
            continue
        found = autocorrelation(residuals[match.places.argsort(kind="stable")])
        if found > max(STRONG_AUTOCORRELATION, _SIGNIFICANT / np.sqrt(len(residuals))):
            yield (
                f"The residuals of {match.output} are strongly autocorrelated ({found:.2f} at lag 1): the "
                "model misses a pattern, or the errors are not independent. "
                "Either way, intervals may be far too narrow."
            )


def _determined(fit: Calibration, found: Linearised) -> Iterator[str]:
    if found.unidentified.any():
        change = "a change of it" if found.unidentified.sum() == 1 else "some combined change of them"
        yield (
            f"The data cannot determine {_names(fit, found.unidentified)}: as far as the evaluations show, "
            f"{change} leaves the fit as it is. Fix a variable, or measure something else."
        )
    if (wide := found.undetermined & ~found.unidentified).any():
        yield f"The data cannot determine {_names(fit, wide)}: the interval is as wide as the range."
    names = fit.space.names
    pairs = [
        f"{names[first]} and {names[second]} ({found.correlations[first, second]:.3f})"
        for first, second in np.argwhere(np.triu(abs(found.correlations) > STRONG_CORRELATION, 1))
    ]
    if pairs:
        yield f"Strongly correlated, so better known in combination than apart: {listing(pairs, 6)}."
    if found.elsewhere is not None:
        values = {
            own.name: cell(own, code) for own, code in zip(fit.space.ranges, found.elsewhere, strict=True)
        }
        yield (
            f"A design far outside these intervals fits as well: {assignments(values)}. "
            "The intervals hold only near the estimate."
        )


def _restrictions(fit: Calibration) -> Iterator[str]:
    ranges = fit.space.ranges
    ends = [
        f"{ranges[i].name} ({'upper' if side > 0 else 'lower'})"
        for i, side in enumerate(fit.at_bound)
        if side
    ]
    if ends:
        yield f"On a bound, so a wider range may fit better and move the other estimates: {listing(ends)}."
    if fit.binding:
        state = "is at the limit of" if fit.best.feasible[0] else "is not feasible; see"
        yield f"The estimate {state} {listing(fit.binding)}. The intervals take no account of limits."
    held = fit.varied & ~fit.free
    if held.any() and fit.linearised:
        yield f"The intervals are for {_names(fit, held)} held at the best value found."
    for position in np.flatnonzero(held).tolist():
        if rivals := [readable(cell(ranges[position], code)) for code in fit.rivals(position)]:
            name = ranges[position].name
            yield f"The data cannot determine {name}: they are fitted as well with {listing(rivals)}."


def _names(fit: Calibration, chosen: Bools) -> str:
    return listing(fit.space.names[position] for position in np.flatnonzero(chosen))
