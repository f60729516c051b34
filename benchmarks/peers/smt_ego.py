"""SMT's EGO, without the overheads that make it take 3 s for a proposal in 5 variables and 8 s in 10."""

from typing import Any
from unittest.mock import patch

import egobox as egx
import numpy as np
from scipy.optimize import minimize
from scipy.stats.qmc import LatinHypercube
from smt.applications import EGO
from smt.surrogate_models import GPX

from surrogate_tune.arrays import Floats


class Compiled(GPX):
    """SMT's Kriging in Rust. Its own `_train` passes a keyword that egobox 1.0 has renamed."""

    def _train(self) -> None:
        options = self.options
        self._gpx = egx.Gpx.builder(
            corr_spec=egx.CorrelationSpec.SQUARED_EXPONENTIAL,
            kpls_dim=options["kpls_dim"],
            theta_init=np.array(options["theta0"]),
            theta_bounds=np.array([options["theta_bounds"]]),
            theta_n_start=options["n_start"],
            seed=options["seed"],
        ).fit(*self.training_points[None][0])


class Hastened(EGO):
    """The same 20 searches by SLSQP, with exact slopes, from a Latin hypercube that is not optimised."""

    def _find_best_point(self, x_data: Floats, *others: Any) -> tuple[Floats, bool]:
        self._sampling = LatinHypercube(x_data.shape[1], rng=[self.options["seed"], len(x_data)]).random

        def search(_: Any, start: Floats, **options: Any) -> Any:
            return minimize(self.bound_with_slopes, start, jac=True, **options)

        with patch("smt.applications.ego.minimize", search):
            return super()._find_best_point(x_data, *others)

    def bound_with_slopes(self, point: Floats) -> tuple[float, Floats]:
        """`EGO.LCB`, and its gradient."""
        model, row = self.gpr._gpx, point[None]
        mean, sd = model.predict(row).item(), np.sqrt(model.predict_var(row).item())
        sd_slope = model.predict_var_gradients(row)[0] / (2 * sd) if sd > 1e-12 else 0
        return mean - 3 * sd, model.predict_gradients(row)[0] - 3 * sd_slope
