from surrogate_tune.core.calls import Failure
from surrogate_tune.workers.hosts import SUSPICIOUS_STREAK, Doubts, Host

BAD = Failure("exit status 127")


def _cluster(count):
    doubts = Doubts()
    doubts.hosts = [Host(str(number)) for number in range(count)]
    return doubts, *doubts.hosts


def test_a_call_that_fails_everywhere_is_stored_and_blames_no_machine():
    doubts, first, second = _cluster(2)
    for key in range(5):
        assert not doubts.stands(first, key, BAD)
        assert not doubts.may_begin(first) and not doubts.may_repeat(first, key)
        assert doubts.may_repeat(second, key) and doubts.stands(second, key, BAD)
    assert doubts.may_begin(first) and not doubts.condemned()


def test_a_machine_that_goes_bad_is_found_out():
    doubts, good, bad = _cluster(2)
    assert doubts.stands(good, "a", None) and doubts.stands(bad, "b", None)
    assert all(doubts.stands(bad, key, BAD) for key in range(SUSPICIOUS_STREAK))
    for key in "cd":
        assert not doubts.stands(bad, key, BAD) and doubts.stands(good, key, None)
    assert doubts.condemned() == [bad]


def test_a_doubt_is_settled_by_the_same_machine_once_the_others_have_left():
    doubts, first, second = _cluster(2)
    assert not doubts.stands(first, 0, BAD)
    second.gone = True
    assert doubts.may_repeat(first, 0) and doubts.stands(first, 0, BAD)
