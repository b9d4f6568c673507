import pytest

from kstar_stream.sources import GraphFileError
from kstar_stream.sources._files import read_graph


@pytest.fixture
def save(tmp_path):
    def save(content, name="graph.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(save):
    return lambda content, **options: read_graph(save(content), **options)


@pytest.fixture
def refusal(save):
    """The error that reading `content` raises, which always names the file."""

    def refusal(content, reader=read_graph, name="graph.txt", **options):
        with pytest.raises(GraphFileError, match=name) as caught:
            reader(save(content, name), **options)
        return caught.value

    return refusal
