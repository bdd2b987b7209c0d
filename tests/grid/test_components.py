import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dtess.grid.model import components


@pytest.mark.parametrize("links", [0, 1, 20, 100, 300, 301])
def test_groups_are_labelled_as_scipy_labels_them(links):
    for seed in range(20):
        random = np.random.default_rng(seed)
        size = int(random.integers(1, 2 * links + 3))
        one, other = random.integers(0, size, (2, links))
        graph = coo_array((np.ones(links), (one, other)), shape=(size, size))
        assert list(components(size, one, other)) == list(connected_components(graph, False)[1])
