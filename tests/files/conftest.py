import warnings
from types import SimpleNamespace

import pytest

from kstar_stream.sources import GraphFileError, GraphFileWarning, _files


def read_graph(path, **options):
    """What was read, with its `edges` and `vertices` as lists."""
    file = _files.read_graph(path, **options)
    return SimpleNamespace(**vars(file), edges=[*file.columns], vertices=[*file.columns.numbers])


@pytest.fixture
def save(tmp_path):
    def save(content, name="graph.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(save):
    """The graph in `content`, which must give no warning."""

    def read(content, name="graph.txt", **options):
        with warnings.catch_warnings():
            warnings.simplefilter("error", GraphFileWarning)
            return read_graph(save(content, name), **options)

    return read


@pytest.fixture
def doubted(save):
    """The graph in `content`, and the text of the one warning that it gives."""

    def doubted(content, **options):
        with pytest.warns(GraphFileWarning, match="graph.txt") as caught:
            graph = read_graph(save(content), **options)
        (warning,) = caught
        return graph, str(warning.message)

    return doubted


@pytest.fixture
def refusal(save):
    """The error that reading `content` raises, which always names the file."""

    def refusal(content, reader=read_graph, name="graph.txt", **options):
        with pytest.raises(GraphFileError, match=name) as caught:
            reader(save(content, name), **options)
        return caught.value

    return refusal
