"""Chooses the toll rates (Lagrange multipliers) that give the highest lower bound on a route."""

_TINY = 1e-12


def best_rates(routes: list[list[float]], highest: float) -> tuple[float, list[float]]:
    """The rates, from 0 to `highest`, that make the cheapest of `routes` dearest; and its cost.

    A route is its cost followed by how far it is over each limit. This is the simplex method.
    Each row gives a variable as a constant plus multiples of the variables that are zero.
    """
    width = len(routes[0])
    rows = [[route[0], -1.0, *route[1:]] for route in routes]  # cost with tolls, less the bound
    rows += [[highest, *[-float(j == i) for j in range(width)]] for i in range(1, width)]
    rows.append([0.0, 1.0, *[0.0] * (width - 1)])  # the bound, which is variable 0
    zero, given = list(range(-1, width)), list(range(width, width + len(rows) - 1))
    for _ in range(50 * len(rows)):  # Bland's rule ends sooner, unless rounding misleads it
        gains = [(zero[j], j) for j in range(1, width + 1) if rows[-1][j] > _TINY]
        if not gains:
            break
        column = min(gains)[1]
        room = [
            (max(row[0], 0.0) / -row[column], given[i], i)
            for i, row in enumerate(rows[:-1])
            if row[column] < -_TINY
        ]
        if not room:
            break
        place = min(room)[2]
        _pivot(rows, place, column)
        zero[column], given[place] = given[place], zero[column]
    values = {variable: row[0] for variable, row in zip(given, rows, strict=False)}
    return rows[-1][0], [max(values.get(variable, 0.0), 0.0) for variable in range(1, width)]


def _pivot(rows: list[list[float]], place: int, column: int) -> None:
    pivot: float = rows[place][column]
    solved = [-each / pivot for each in rows[place]]
    solved[column] = 1 / pivot
    for row in rows:
        factor: float = row[column]
        row[column] = 0.0
        row[:] = [each + factor * other for each, other in zip(row, solved, strict=True)]
    rows[place] = solved
