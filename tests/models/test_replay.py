import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from batchopt.models.sizing import replay
from batchopt.models.sizing.waves import Waves


def waves(*rows):
    """Rows of sign, rate, cycle, start and fraction, for one tank."""
    columns = np.array(sorted(rows, key=lambda row: row[3]), float).T
    return Waves(np.zeros(len(rows), int), *columns)


def level(flows, stock, time):
    """Yi's (41), one flow at a time."""
    for _, sign, rate, cycle, start, fraction in zip(*flows, strict=True):
        if time >= start and cycle:
            whole, part = divmod((time - start) / cycle, 1)
            stock += sign * rate * cycle * (whole + (min(1, part / fraction) if fraction else 1))
        elif time >= start:
            stock += sign * rate * (time - start)
    return stock


flow = st.tuples(
    st.sampled_from([1, -1]),
    st.integers(1, 9),
    st.sampled_from([0, 0.137, 0.291, 0.73]),
    st.integers(-30, 30).map(lambda k: k / 17),
    st.sampled_from([0, 0.3, 1]),
)


@given(st.lists(flow, min_size=2, max_size=5))
def test_the_trace_is_the_stock_function(rows):
    flows = waves(*rows)
    times, levels = replay.trace(flows, 3.0, -0.777, 2.5)
    for time in np.linspace(-0.7, 2.4, 23) + 1e-3 * np.pi:
        assert np.interp(time, times, levels) == pytest.approx(level(flows, 3.0, time), abs=1e-6)


@given(st.lists(flow, min_size=2, max_size=5))
def test_searching_spans_finds_what_listing_every_event_does(rows):
    flows, stock = waves(*rows, (-1, 1, 0.05, 0, 0)), np.array([1.0])
    listed = replay.startup(flows, stock)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(replay, "_SPAN_EVENTS", 12)
        patch.setattr(replay, "_SPAN_EVENTS_PER_FLOW", 2)
        searched = replay.startup(flows, stock)
    assert searched.exact[0]
    assert searched.shortfall == pytest.approx(listed.shortfall, abs=1e-6)
    assert searched.peak == pytest.approx(listed.peak, abs=1e-6)


def test_flows_at_the_same_instant_net_out():
    found = replay.startup(waves((-1, 10, 1, 0.3, 0), (1, 10, 1, 0.1 + 0.2, 0)), np.zeros(1))
    assert (found.shortfall[0], found.peak[0]) == (0, 0)


def test_a_far_off_start_with_a_tiny_cycle_is_replayed_exactly():
    found = replay.startup(waves((1, 2, 1e-6, 0, 0), (-1, 2, 0, 1e5, 0)), np.zeros(1))
    assert found.exact[0]
    assert found.peak[0] == pytest.approx(2e5, rel=1e-9)


def test_an_endless_start_up_gets_a_safe_bound():
    flows = waves(
        (1, 1, 1e-6, 0, 0), (-1, 1, 1e-6, 0, 0), (1, 1, 1e-6, 1e3, 0), (-1, 1, 1e-6, 1e3, 0)
    )
    found = replay.startup(flows, np.zeros(1))
    assert not found.exact[0]
    assert 0 <= found.shortfall[0] <= 2.001e-6
