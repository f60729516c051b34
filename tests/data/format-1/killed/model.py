import os
import time


def f(x):
    with open("calls.log", "a") as log:
        print(*x, file=log)
    with open("calls.log") as log:
        calls = len(log.readlines())
    if os.path.exists("stall") and calls == 13:
        time.sleep(600)
    if x[0] > 0.85:
        raise RuntimeError("no mesh")
    return {"value": float(x @ x), "constraints": {"gap": 0.5 - x[0] - x[1], "tilt": x[1] - 0.9}}
