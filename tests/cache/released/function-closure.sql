-- {"location": "", "costs": [5.5, 7, 8]}
PRAGMA application_id = 1263752274;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cache (graph TEXT NOT NULL, epoch INTEGER NOT NULL, size INTEGER NOT NULL);
INSERT INTO "cache" VALUES('function __main__.closure.<locals>.successors',0,10);
CREATE TABLE entries (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, vertex TEXT NOT NULL, value TEXT NOT NULL,
        fetched_at REAL NOT NULL, size INTEGER NOT NULL, UNIQUE (kind, vertex));
INSERT INTO "entries" VALUES(1,'resolve_vertex','"A"','"A"',1.79781689277959799764e+09,1);
INSERT INTO "entries" VALUES(2,'resolve_vertex','"D"','"D"',1.79781689278108477592e+09,1);
INSERT INTO "entries" VALUES(3,'successors','"A"','[["B",2],["C",3]]',1.79781689278172206875e+09,3);
INSERT INTO "entries" VALUES(4,'successors','"B"','[["D",3.5],["C",2]]',1.79781689278216695788e+09,3);
INSERT INTO "entries" VALUES(5,'successors','"C"','[["D",4]]',1.79781689278260397909e+09,2);
CREATE TRIGGER grow AFTER INSERT ON entries
        BEGIN UPDATE cache SET size = size + new.size; END;
CREATE TRIGGER shrink AFTER DELETE ON entries
        BEGIN UPDATE cache SET size = size - old.size; END;
COMMIT;
