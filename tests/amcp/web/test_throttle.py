from amcp.web.throttle import Throttle


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def test_the_pause_doubles_up_to_a_limit_and_is_forgotten():
    throttle = Throttle(clock := Clock())
    assert [throttle.attempt("ann", "here") for _ in range(5)] == [0] * 5
    pauses = []
    for _ in range(10):
        pauses.append(throttle.attempt("ann", "here"))
        clock.now += pauses[-1]
        assert throttle.attempt("ann", "here") == 0
    assert pauses == [2, 4, 8, 16, 32, 64, 128, 256, 300, 300]
    assert throttle.attempt("ann", "elsewhere") == throttle.attempt("bob", "here") == 0
    clock.now += 3601
    assert [throttle.attempt("ann", "here") for _ in range(5)] == [0] * 5


def test_many_names_from_one_address_and_one_name_from_many_are_slowed():
    throttle = Throttle(Clock())
    for number in range(30):
        assert throttle.attempt("own", "here") == 0
        throttle.succeeded("own", "here")
        assert throttle.attempt(f"name {number}", "here") == throttle.attempt("ann", f"place {number}") == 0
    assert throttle.attempt("another", "here") > 0
    assert throttle.attempt("ann", "another") > 0
