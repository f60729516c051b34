"""A stand-in for a simulator: a batch reactor in which reactant -> product -> waste.

measured.csv is synthetic: this model at k1 = 0.45, k2 = 0.12 and charge = 2, with normal errors.
"""

from scipy.integrate import solve_ivp


def simulate(k1, k2, charge):
    def rates(time, amounts):
        reactant, product = amounts
        return [-k1 * reactant, k1 * reactant - k2 * product]

    solved = solve_ivp(rates, (0, 20), [charge, 0], max_step=0.1)
    return {"time": solved.t, "reactant": solved.y[0], "product": solved.y[1]}
