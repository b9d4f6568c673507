-- {"location": "sqlite:////tmp/kstar-stream-released-roads.db", "costs": [3.5]}
PRAGMA application_id = 1263752274;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cache (graph TEXT NOT NULL, epoch INTEGER NOT NULL, size INTEGER NOT NULL);
INSERT INTO "cache" VALUES('sql sqlite:////tmp/kstar-stream-released-roads.db query 6e22d99002109893734f6f045a77a899',0,11);
CREATE TABLE entries (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, vertex TEXT NOT NULL, value TEXT NOT NULL,
        fetched_at REAL NOT NULL, size INTEGER NOT NULL, UNIQUE (kind, vertex));
INSERT INTO "entries" VALUES(1,'resolve_vertex','"A"','"A"',1.79781690197131347654e+09,1);
INSERT INTO "entries" VALUES(2,'prefers_two_sided','null','true',1.79781690198336958886e+09,1);
INSERT INTO "entries" VALUES(3,'resolve_vertex','"D"','"D"',1.79781690198377275464e+09,1);
INSERT INTO "entries" VALUES(4,'successors','"A"','[["B",1.0],["C",2.0]]',1.79781690198606753346e+09,3);
INSERT INTO "entries" VALUES(5,'predecessors','"D"','[["B",2.5]]',1.79781690198781013488e+09,2);
INSERT INTO "entries" VALUES(6,'predecessors','"B"','[["A",1.0]]',1.79781690198941302297e+09,2);
INSERT INTO "entries" VALUES(7,'predecessors','"A"','[]',1.79781690199042463304e+09,1);
CREATE TRIGGER grow AFTER INSERT ON entries
        BEGIN UPDATE cache SET size = size + new.size; END;
CREATE TRIGGER shrink AFTER DELETE ON entries
        BEGIN UPDATE cache SET size = size - old.size; END;
COMMIT;
