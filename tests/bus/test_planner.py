from itertools import combinations

from hypothesis import given, settings, strategies as st
import pytest

from custom_components.rs485_hub.bus.planner import Layout, Tariff, plan_reads
from custom_components.rs485_hub.bus.registers import Space, Span, holding
from custom_components.rs485_hub.bus.settings import DEFAULT_SETTINGS

SIZE = 14
spaces = st.sampled_from([Space.HOLDING, Space.COIL])


def spans(longest):
    return st.builds(Span, spaces, st.integers(0, SIZE - 1), st.integers(1, longest))


layouts = st.builds(
    Layout,
    st.lists(spans(SIZE), min_size=1, max_size=4).map(tuple),
    st.fixed_dictionaries(
        {Space.HOLDING: st.integers(1, 8), Space.COIL: st.integers(1, 12)}
    ),
)
tariffs = st.builds(Tariff, st.integers(1, 12), st.just(1))


def is_legal(read, layout, refused):
    return (
        read.size <= layout.limits[read.space]
        and any(area.covers(read) for area in layout.readable)
        and not any(read.covers(span) for span in refused)
    )


def cheapest_by_brute_force(wanted, layout, tariff, refused):
    """Try every legal read for every subset of what is still unread."""
    reads = [
        read
        for space in layout.limits
        for start, end in combinations(range(SIZE + 4), 2)
        if is_legal(read := Span(space, start, end - start), layout, refused)
    ]
    best = {frozenset(): 0}
    for count in range(1, len(wanted) + 1):
        for subset in map(frozenset, combinations(wanted, count)):
            best[subset] = min(
                tariff.cost(read.space, read.size) + best[subset - covered]
                for read in reads
                if (covered := set(filter(read.covers, subset)))
            )
    return best[frozenset(wanted)]


@settings(max_examples=300)
@given(st.sets(spans(3), max_size=6), layouts, tariffs, st.lists(spans(3), max_size=2))
def test_plans_are_legal_complete_and_cheapest(wanted, layout, tariff, refused):
    plan = plan_reads(wanted, layout, tariff, refused)

    assert all(is_legal(read, layout, refused) for read in plan)
    possible = {span for span in wanted if is_legal(span, layout, refused)}
    assert {
        span for span in wanted if any(read.covers(span) for read in plan)
    } == possible
    cost = sum(tariff.cost(read.space, read.size) for read in plan)
    assert cost == cheapest_by_brute_force(possible, layout, tariff, refused)


@pytest.mark.parametrize(
    ("second", "plan"),
    [(11, [holding(0, 12)]), (12, [holding(0), holding(12)])],
)
def test_a_gap_is_read_only_while_that_beats_a_second_request(second, plan):
    layout = Layout((holding(0, 100),), {Space.HOLDING: 50})
    tariff = Tariff.of(DEFAULT_SETTINGS, turnaround=0.005)
    assert plan_reads([holding(0), holding(second)], layout, tariff) == plan


def test_the_limit_applies_to_where_a_value_ends():
    layout = Layout((holding(0, 100),), {Space.HOLDING: 5})
    wanted = [holding(0, 2), holding(2, 2), holding(4, 2)]
    assert plan_reads(wanted, layout, Tariff(10, 1)) == [holding(0, 4), holding(4, 2)]
