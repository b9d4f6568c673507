"""PostgreSQL: ten paths within four hops among 300,000 people, against a query written by hand.

The query is four joins. Ours runs on the user's asyncpg engine, and both have five connections.
Times are for a request, and are the median of five rounds of 50 pairs. In brackets is how many
times as long we take.
"""

import asyncio
import random
import statistics
import time
from functools import partial

import sqlalchemy as sql

from benchmarks.common import SEED, check_costs, friendships, milliseconds, table, times
from kstar_stream import shortest_paths
from kstar_stream.sources import SQLSource
from tests.sql.helpers import async_engine, statements
from tests.support.databases import connected, execute, running_postgresql

CONNECTIONS = 5
BY_HAND = sql.text("""
(select array[user_id, friend_id] from friendships where user_id = :a and friend_id = :b)
union all (select array[x.user_id, x.friend_id, y.user_id]
  from friendships x join friendships y on y.friend_id = x.friend_id
  where x.user_id = :a and y.user_id = :b)
union all (select array[x.user_id, x.friend_id, y.friend_id, y.user_id]
  from friendships x join friendships m on m.user_id = x.friend_id
  join friendships y on y.friend_id = m.friend_id
  where x.user_id = :a and y.user_id = :b and x.friend_id <> :b and y.friend_id <> :a)
union all (select array[x.user_id, x.friend_id, m.friend_id, y.friend_id, y.user_id]
  from friendships x join friendships m on m.user_id = x.friend_id
  join friendships n on n.friend_id = m.friend_id join friendships y on y.friend_id = n.user_id
  where x.user_id = :a and y.user_id = :b and x.friend_id not in (:b, y.friend_id)
  and y.friend_id <> :a and m.friend_id not in (:a, :b))
limit 10
""")
FRIENDSHIPS = sql.table(
    "friendships", *(sql.column(x, sql.Integer) for x in ("user_id", "friend_id"))
)


def load_friendships(url, people):
    """Returns the people who have any."""
    rows = friendships(people)
    execute(url, "CREATE UNLOGGED TABLE friendships (user_id int, friend_id int)")
    with connected(url) as connection:
        cursor = connection.connection.cursor()
        with cursor.copy("COPY friendships FROM STDIN") as copy:
            copy.write("".join(f"{a}\t{b}\n" for a, b in rows))
    execute(
        url,
        "ALTER TABLE friendships ADD PRIMARY KEY (user_id, friend_id)",
        "CREATE INDEX ON friendships (friend_id)",
        "VACUUM ANALYZE friendships",
    )
    return sorted(dict(rows))


def source(given, rows="friendships"):
    columns = {"source": "user_id", "target": "friend_id", "weight": None}
    return SQLSource(given, table=rows, concurrency=CONNECTIONS, **columns)


async def hops(graph, a, b, **options):
    async with shortest_paths(graph, a, b, k=10, simple=True, **options) as paths:
        return [len(path.vertices) - 1 async for path in paths]


async def hops_by_hand(engine, a, b):
    async with engine.connect() as connection:
        return [len(path) - 1 for path in await connection.scalars(BY_HAND, {"a": a, "b": b})]


async def hops_for_a_viewer(engine, a, b):
    """A source for this request alone. Its filter hides no one, so that the answers agree."""
    async with source(
        engine, sql.select(FRIENDSHIPS).where(FRIENDSHIPS.c.friend_id != -a - 1)
    ) as graph:
        return await hops(graph, a, b, max_hops=4)


async def in_turn(ask, pairs):
    return [await ask(*pair) for pair in pairs]


async def at_once(ask, pairs):
    return await asyncio.gather(*(ask(*pair) for pair in pairs))


async def race(send, asks, pairs):
    """Mean seconds a request for each of `asks`. Some pairs have no path within four hops."""
    seconds, found = {}, []
    for name, ask in asks.items():
        began = time.perf_counter()
        found.append([hop for each in await send(ask, pairs) for hop in (*each, 0)])
        seconds[name] = (time.perf_counter() - began) / len(pairs)
        check_costs(found[0], found[-1])
    return seconds


async def count_statements(ask, pair):
    with statements(about="") as seen:
        await ask(*pair)
    return len(seen)


async def measure(url, people, requests, rounds):
    rng = random.Random(SEED)
    pairs = [rng.sample(people, 2) for _ in range(requests)]
    crowd = set(rng.sample(people, len(people) // 9)).difference(*pairs)
    pool = {"pool_size": CONNECTIONS, "max_overflow": 0, "isolation_level": "AUTOCOMMIT"}
    engine, prepared, unprepared = engines = [
        async_engine(url, "asyncpg", **pool),
        async_engine(url, "psycopg", **pool),
        async_engine(url, "psycopg", connect_args={"prepare_threshold": None}, **pool),
    ]
    peers = {
        "prepared": partial(hops_by_hand, prepared),
        "unprepared": partial(hops_by_hand, unprepared),
    }
    async with source(engine) as graph:
        four, for_a_viewer = partial(hops, graph, max_hops=4), partial(hops_for_a_viewer, engine)
        races = {
            "One at a time, `max_hops=4`": (in_turn, four),
            "One at a time, `max_cost=4`": (in_turn, partial(hops, graph, max_cost=4)),
            f"{requests} at once": (at_once, four),
            "A filtered source for each request": (in_turn, for_a_viewer),
        }
        for ask in (four, for_a_viewer, *peers.values()):
            await at_once(ask, pairs)
        counts = [await count_statements(ask, pairs[0]) for ask in (for_a_viewer, four)]
        began = time.perf_counter()
        await in_turn(partial(four, avoid=crowd), pairs)
        figures = {
            "crowd": {"people": len(crowd), "seconds": (time.perf_counter() - began) / requests},
            "set_up": counts[0] - counts[1],
            "races": {
                name: [await race(send, {"ours": ask} | peers, pairs) for _ in range(rounds)]
                for name, (send, ask) in races.items()
            },
        }
    for each in engines:
        await each.dispose()
    return figures


def run(quick):
    with running_postgresql() as server:
        people = load_friendships(server.url, 3_000 if quick else 300_000)
        return asyncio.run(measure(server.url, people, *((10, 1) if quick else (50, 5))))


def report(figures):
    def cells(rounds):
        ours, *peers = (statistics.median(each[name] for each in rounds) for name in rounds[0])
        return [milliseconds(ours), *(f"{milliseconds(x)} ({times(ours / x)})" for x in peers)]

    header = ["Requests", "Ours", "By hand, prepared", "By hand, planned each time"]
    rows = [[name, *cells(rounds)] for name, rounds in figures["races"].items()]
    crowd = figures["crowd"]
    return (
        f"{table(header, rows)}\n\nA source after the first runs {figures['set_up']} set-up "
        f"statements. Avoiding {crowd['people']:,} people, a search takes "
        f"{milliseconds(crowd['seconds'])}."
    )
