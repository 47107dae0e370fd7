from edgeid.agent.broker.backoff import FIRST_DELAY, LONGEST_DELAY, SETTLED_AFTER, Backoff


def test_the_delay_doubles_up_to_a_limit_with_jitter():
    backoff = Backoff()
    delays = [backoff.after_failure() for _ in range(5000)]
    assert delays[0] <= FIRST_DELAY
    assert delays[:6] == sorted(delays[:6])
    assert all(LONGEST_DELAY / 2 <= delay <= LONGEST_DELAY for delay in delays[10:])
    assert len(set(delays[10:])) > 100


def test_it_grows_while_the_broker_accepts_and_hangs_up_until_a_connection_lasts():
    backoff = Backoff()
    delays = [backoff.after_loss(LONGEST_DELAY, hung_up=True) for _ in range(10)]
    assert delays[-1] >= LONGEST_DELAY / 2
    assert backoff.after_loss(SETTLED_AFTER, hung_up=True) <= FIRST_DELAY


def test_restarts_and_network_faults_are_not_taken_for_evictions():
    backoff = Backoff()
    for _ in range(10):
        assert backoff.after_loss(1, hung_up=True) <= FIRST_DELAY
        backoff.after_failure()
    assert all(backoff.after_loss(1, hung_up=False) <= FIRST_DELAY for _ in range(10))
