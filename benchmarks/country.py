"""A prepared graph the size of a country's roads. It is generated, and takes minutes to prepare."""

from benchmarks import prepared


def run(quick):
    country = prepared.generated(3000, 3) if quick else prepared.generated(5_000_000, 20)
    rows = [country.searches(1), country.searches(10)]
    return {"searches": rows, "indexes": [country.index(rows[0]["peer"])]}


def report(figures):
    return prepared.report(figures)
