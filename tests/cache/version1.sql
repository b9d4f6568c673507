-- A cache file in format 1. Every release must read it whole, so never edit it.
PRAGMA application_id = 1263752274;
PRAGMA user_version = 1;
CREATE TABLE cache (graph TEXT NOT NULL, epoch INTEGER NOT NULL, size INTEGER NOT NULL);
CREATE TABLE entries (
    id INTEGER PRIMARY KEY, kind TEXT NOT NULL, vertex TEXT NOT NULL, value TEXT NOT NULL,
    fetched_at REAL NOT NULL, size INTEGER NOT NULL, UNIQUE (kind, vertex));
CREATE TRIGGER grow AFTER INSERT ON entries BEGIN UPDATE cache SET size = size + new.size; END;
CREATE TRIGGER shrink AFTER DELETE ON entries BEGIN UPDATE cache SET size = size - old.size; END;
INSERT INTO cache VALUES ('sample', 3, 0);
INSERT INTO entries (kind, vertex, value, fetched_at, size) VALUES
    ('successors', '7', '[["7",1],[[7,"caf\u00e9"],2.5]]', 1700000000.0, 3),
    ('successors', '"7"', '[[null,{"fraction":"1/3"}],[true,{"decimal":"0.10"}],[7,{"float":"inf"}]]', 1700000000.0, 4),
    ('successors', '[7,"caf\u00e9"]', '[]', 1700000000.0, 1),
    ('successors', '{"frozenset":["a",1]}', '[[{"uuid":"00000000-0000-0000-0000-000000000009"},1,{"dict":[[1,{"list":[{"bytes":"00ff"},{"set":[2]},{"complex":[1.0,2.0]}]}],["when",[{"date":"2020-01-02"},{"time":"03:04:00"},{"datetime":"2020-01-02T03:04:00+00:00"},{"timedelta":[1,2,3]}]]]}]]', 1700000000.0, 2),
    ('predecessors', '"7"', '[[7,1]]', 1700000000.0, 2),
    ('resolve_vertex', '"seven"', '7', 1700000000.0, 1),
    ('prefers_two_sided', 'null', 'false', 1700000000.0, 1);
