"""The paper's path graph, which ranks walks."""
