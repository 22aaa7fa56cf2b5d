import numpy as np
import pytest
import skfuzzy
from hypothesis import given
from hypothesis import strategies as st

from vigilfuzzy.fuzzy.defuzzify import DEFUZZIFIERS, AggregatedOutput
from vigilfuzzy.fuzzy.model import Variable
from vigilfuzzy.fuzzy.terms import Bell, Gaussian, Sigmoid, Trapezoid

GRID = np.linspace(0, 10, 20_001)
SHAPES = {
    Trapezoid: lambda *points: skfuzzy.trapmf(GRID, points),
    Gaussian: lambda sd, centre: skfuzzy.gaussmf(GRID, centre, sd),
    Bell: lambda *numbers: skfuzzy.gbellmf(GRID, *numbers),
    Sigmoid: lambda slope, centre: skfuzzy.sigmf(GRID, centre, slope),
}


def crisp(method, sets, **options):
    terms = tuple(kind(str(place), *map(float, numbers)) for place, (kind, numbers, _) in enumerate(sets))
    strengths = np.array([[float(strength)] for *_, strength in sets])
    return DEFUZZIFIERS[method](AggregatedOutput(Variable("v", 0, 10, terms), terms, strengths, **options))[0]


corners = st.lists(st.integers(-4, 14), min_size=4, max_size=4, unique=True).map(sorted)
strengths = st.sampled_from([0.21, 0.47, 0.83])
widths, centres = st.floats(0.3, 3), st.floats(0, 10)
straight = st.tuples(st.just(Trapezoid), corners.filter(lambda each: each[0] < 10 and each[3] > 0), strengths)
curved = st.one_of(
    st.tuples(st.just(Gaussian), st.tuples(widths, centres), strengths),
    st.tuples(st.just(Bell), st.tuples(widths, st.floats(1, 3), centres), strengths),
    st.tuples(st.just(Sigmoid), st.tuples(st.sampled_from([-1.5, 0.7]), centres), strengths),
)


@pytest.mark.parametrize(("sets", "error"), [(straight, 1e-6), (straight | curved, 2e-3)], ids=["straight", "curved"])
@given(data=st.data(), scaled=st.booleans(), stacked=st.booleans())
def test_every_method_agrees_with_a_fine_grid(sets, error, data, scaled, stacked):
    drawn = data.draw(st.lists(sets, min_size=1, max_size=4))
    imply, pool = np.multiply if scaled else np.minimum, np.sum if stacked else np.max
    heights = pool([imply(SHAPES[kind](*numbers), strength) for kind, numbers, strength in drawn], axis=0)
    found = {method: crisp(method, drawn, scaled=scaled, stacked=stacked) for method in DEFUZZIFIERS}
    assert found["centroid"] == pytest.approx(np.trapezoid(heights * GRID) / np.trapezoid(heights), abs=error)
    areas = np.concatenate([[0], np.cumsum(heights[1:] + heights[:-1])])
    assert np.interp(found["bisector"], GRID, areas) / areas[-1] == pytest.approx(0.5, abs=error)
    if sets is straight or not (stacked or scaled):
        highest = GRID[heights >= heights.max() * (1 - 1e-12)]
        assert [found["som"], found["mom"], found["lom"]] == pytest.approx(
            [highest[0], highest.mean(), highest[-1]], abs=5e-3
        )


@pytest.mark.parametrize("method", DEFUZZIFIERS)
@pytest.mark.parametrize("stacked", [False, True])
def test_a_rough_aggregated_output_comes_near_the_exact_one(method, stacked):
    sets = [(Trapezoid, (-2, 1, 1, 5), 0.3), (Gaussian, (1, 7), 1), (Gaussian, (0.05, 4), 0.5)]
    rough, exact = (crisp(method, sets, stacked=stacked, rough=rough) for rough in (True, False))
    assert rough == pytest.approx(exact, abs=0.03)


def test_only_the_part_of_a_term_inside_the_range_counts():
    past_the_end = [(Trapezoid, (7, 10, 10, 13), 1)]
    assert crisp("centroid", past_the_end) == pytest.approx(9, abs=1e-12)
    assert crisp("bisector", past_the_end) == pytest.approx(7 + 3 / 2**0.5, abs=1e-9)
    assert crisp("mom", [(Trapezoid, (7, 10, 10, 13), 0.5)]) == pytest.approx(9.25, abs=1e-12)
    assert crisp("weighted", [(Trapezoid, (6, 8, 14, 15), 1), (Sigmoid, (-1, 5), 0.5)]) == pytest.approx(6)


def test_a_narrow_curve_and_a_faint_rule_are_not_lost():
    assert crisp("centroid", [(Gaussian, (1e-4, 3.21), 1), (Gaussian, (1e-4, 7.77), 1)]) == pytest.approx(5.49)
    assert crisp("mom", [(Trapezoid, (7, 10, 10, 13), 1e-30)]) == pytest.approx(8.5)
    assert crisp("som", [(Trapezoid, (7, 10, 10, 13), 1e-9)]) == pytest.approx(7)


def test_two_equal_lumps_are_bisected_midway():
    assert crisp("bisector", [(Trapezoid, (0, 1, 1, 2), 1), (Trapezoid, (6, 7, 7, 8), 1)]) == pytest.approx(4)


@pytest.mark.parametrize("method", DEFUZZIFIERS)
def test_nothing_fired_gives_no_value(method):
    assert np.isnan(crisp(method, [(Bell, (1, 2, 5), 0), (Trapezoid, (0, 1, 1, 2), 0)]))
