from math import log, pi


def borehole(x: dict[str, float]) -> dict[str, float]:
    """Steady flow through a borehole that joins two aquifers, and the water's mean speed in it."""
    reach = log(x["influence"] / x["radius"])
    resistance = (
        reach / x["upper_transmissivity"]
        + reach / x["lower_transmissivity"]
        + 2 * x["length"] / (x["radius"] ** 2 * x["conductivity"])
    )
    flow = 2 * pi * (x["upper_head"] - x["lower_head"]) / resistance
    return {"flow": flow, "speed": flow / (pi * x["radius"] ** 2)}
