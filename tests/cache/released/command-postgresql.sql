-- {"arguments": ["paths", "postgresql://postgres@127.0.0.1:37559/postgres", "A", "D", "--table", "roads", "-k", "3", "--simple", "--concurrency", "1", "--format", "jsonl"], "costs": [3.5, 5.0, 5.0]}
PRAGMA application_id = 1263752274;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cache (graph TEXT NOT NULL, epoch INTEGER NOT NULL, size INTEGER NOT NULL);
INSERT INTO "cache" VALUES('sql postgresql://127.0.0.1:37559/postgres roads be2801ef4de541db505707ff7e5c410d',0,14);
CREATE TABLE entries (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, vertex TEXT NOT NULL, value TEXT NOT NULL,
        fetched_at REAL NOT NULL, size INTEGER NOT NULL, UNIQUE (kind, vertex));
INSERT INTO "entries" VALUES(1,'resolve_vertex','"A"','"A"',1.79781692557384467122e+09,1);
INSERT INTO "entries" VALUES(2,'resolve_vertex','"D"','"D"',1.79781692566491818423e+09,1);
INSERT INTO "entries" VALUES(3,'prefers_two_sided','null','true',1.79781692567376661295e+09,1);
INSERT INTO "entries" VALUES(4,'successors','"A"','[["B",1.0],["C",2.0]]',1.7978169256755964756e+09,3);
INSERT INTO "entries" VALUES(5,'predecessors','"D"','[["B",2.5],["C",3.0]]',1.79781692567928504944e+09,3);
INSERT INTO "entries" VALUES(6,'successors','"B"','[["C",1.0],["D",2.5]]',1.79781692568398690219e+09,3);
INSERT INTO "entries" VALUES(7,'successors','"C"','[["D",3.0]]',1.79781692568398690219e+09,2);
CREATE TRIGGER grow AFTER INSERT ON entries
        BEGIN UPDATE cache SET size = size + new.size; END;
CREATE TRIGGER shrink AFTER DELETE ON entries
        BEGIN UPDATE cache SET size = size - old.size; END;
COMMIT;
