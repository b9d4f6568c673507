"""Find routes in a SQL table, which stays in its database.

python examples/sql_routes.py
"""

import csv
import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from kstar_stream import shortest_paths_sync
from kstar_stream.sources import SQLSource

ROADS = Path(__file__).parent / "data" / "roads.csv"


def build_database(path):
    with closing(sqlite3.connect(path)) as database, open(ROADS, encoding="utf-8") as file:
        database.execute("CREATE TABLE roads (source TEXT, target TEXT, distance INTEGER)")
        database.execute("CREATE INDEX roads_source ON roads (source)")
        database.execute("CREATE INDEX roads_target ON roads (target)")
        insert = "INSERT INTO roads VALUES (:source, :target, :distance)"
        database.executemany(insert, csv.DictReader(file))
        database.commit()


def main():
    with TemporaryDirectory() as folder:
        build_database(f"{folder}/map.db")
        url = f"sqlite:///{folder}/map.db"  # or postgresql://... or mysql://...
        with SQLSource(url, table="roads", weight="distance", directed=False) as graph:
            for path in shortest_paths_sync(graph, "Lisbon", "Vienna", k=5, simple=True):
                print(f"{path.cost} km: {' > '.join(path.vertices)}")


if __name__ == "__main__":
    main()
