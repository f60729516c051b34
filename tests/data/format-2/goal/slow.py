import time


def f(x):
    time.sleep(0.1)
    return {"mass": x["a"], "stress": 1 - x["a"]}
