import logging
import time

from surrogate_tune.experiment import progress


def test_one_long_step_is_not_silent_and_quick_work_is(monkeypatch, caplog):
    monkeypatch.setattr(progress.log, "handlers", [caplog.handler])
    monkeypatch.setattr(progress.log, "propagate", False)
    caplog.set_level(logging.INFO, progress.log.name)
    with progress.watched("Design", "Try another method.") as advance:
        advance("points", 1, 10)
    assert not caplog.messages

    monkeypatch.setattr(progress, "FIRST_LINE_SECONDS", 0.1)
    monkeypatch.setattr(progress, "OVERDUE_SECONDS", 0.05)
    with progress.watched("Design", "Try another method.") as advance:
        advance("points", 3, 10)
        deadline = time.monotonic() + 20
        while len(caplog.messages) < 2 and time.monotonic() < deadline:
            time.sleep(0.02)
    assert caplog.messages[0] == "Try another method."
    assert caplog.messages[1].startswith("Design: 3 of about 10 points, at work for")
