import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import fclusterdata

from embecg_ref.combination.clusters import agreed_time, single_linkage


@given(st.lists(st.integers(0, 300), min_size=2, max_size=12))
def test_single_linkage_agrees_with_scipy(times):
    labels = fclusterdata([[time] for time in times], 25, "distance", method="single")
    expected = {frozenset((labels == label).nonzero()[0].tolist()) for label in labels}
    assert set(map(frozenset, single_linkage(times, 25))) == expected


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ([7], 7),
        ([10, 20], 15),
        ([100, 20], 100),  # a tie goes to the first
        ([300, 10, 12, 14], 12),  # an outlier is no part of the cluster
        ([0, 20, 22, 40], 21),
        ([0, 1, 1, 24], 1),  # nor does a member at its edge pull the result
    ],
)
def test_agreed_time(times, expected):
    assert agreed_time(times, 25) == expected
