import logging

import pytest


@pytest.fixture(autouse=True)
def _logs_reach_caplog(monkeypatch):
    """A command run by an earlier test has taken the logger for itself."""
    monkeypatch.setattr(logging.getLogger("surrogate_tune"), "propagate", True)
