"""SciPy's loopless paths, as a second oracle."""

from scipy.sparse import csr_array
from scipy.sparse.csgraph import yen


def yen_costs(edges, start, target, k):
    """Vertices must be numbers from 0 up, and no two edges parallel."""
    tails, heads, weights = zip(*(edge[:3] for edge in edges), strict=True)
    size = max(tails + heads) + 1
    matrix = csr_array((weights, (tails, heads)), shape=(size, size), dtype=float)
    matrix.indices, matrix.indptr = matrix.indices.astype("int32"), matrix.indptr.astype("int32")
    return yen(matrix, start, target, k).tolist()
