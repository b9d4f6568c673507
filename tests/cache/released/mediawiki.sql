-- {"location": "http://127.0.0.1:52377/api.php", "costs": [2, 2, 3]}
PRAGMA application_id = 1263752274;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cache (graph TEXT NOT NULL, epoch INTEGER NOT NULL, size INTEGER NOT NULL);
INSERT INTO "cache" VALUES('mediawiki http://127.0.0.1:52377 namespaces 0 830abc9e7d852da9d479dc957564fc99',0,14);
CREATE TABLE entries (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, vertex TEXT NOT NULL, value TEXT NOT NULL,
        fetched_at REAL NOT NULL, size INTEGER NOT NULL, UNIQUE (kind, vertex));
INSERT INTO "entries" VALUES(1,'resolve_vertex','"A"','"A"',1.79781691953233313564e+09,1);
INSERT INTO "entries" VALUES(2,'prefers_two_sided','null','true',1.79781691983849525448e+09,1);
INSERT INTO "entries" VALUES(3,'resolve_vertex','"D"','"D"',1.797816919839243412e+09,1);
INSERT INTO "entries" VALUES(4,'successors','"A"','[["B",1],["C",1]]',1.79781691985362052912e+09,3);
INSERT INTO "entries" VALUES(5,'predecessors','"D"','[["B",1],["C",1]]',1797816919.9904,3);
INSERT INTO "entries" VALUES(6,'successors','"B"','[["C",1],["D",1]]',1.7978169200082683563e+09,3);
INSERT INTO "entries" VALUES(7,'successors','"C"','[["D",1]]',1.7978169200082683563e+09,2);
CREATE TRIGGER grow AFTER INSERT ON entries
        BEGIN UPDATE cache SET size = size + new.size; END;
CREATE TRIGGER shrink AFTER DELETE ON entries
        BEGIN UPDATE cache SET size = size - old.size; END;
COMMIT;
