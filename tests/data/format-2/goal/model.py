def beam(x):
    if x["width"] > 9:
        raise ValueError("too wide")
    stress = 6000 / x["width"] / x["height"] ** 2
    return {"mass": x["width"] * x["height"], "stress": stress, "curve": [stress, stress / 2]}


def solve(rate, mode, instance, seed):
    return int(instance) + (rate - 0.3) ** 2 + (mode == "slow") + seed % 100 / 1000
