-- {"location": "http://127.0.0.1:33735", "costs": [3.5, 5, 5]}
PRAGMA application_id = 1263752274;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cache (graph TEXT NOT NULL, epoch INTEGER NOT NULL, size INTEGER NOT NULL);
INSERT INTO "cache" VALUES('http http://127.0.0.1:33735 0a7a625e887e826748693bee1b6a5e18',0,14);
CREATE TABLE entries (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, vertex TEXT NOT NULL, value TEXT NOT NULL,
        fetched_at REAL NOT NULL, size INTEGER NOT NULL, UNIQUE (kind, vertex));
INSERT INTO "entries" VALUES(1,'resolve_vertex','"A"','"A"',1.79781691264307618141e+09,1);
INSERT INTO "entries" VALUES(2,'prefers_two_sided','null','true',1.79781691264595627787e+09,1);
INSERT INTO "entries" VALUES(3,'resolve_vertex','"D"','"D"',1797816912.64734,1);
INSERT INTO "entries" VALUES(4,'successors','"A"','[["B",1],["C",2]]',1.79781691264907169348e+09,3);
INSERT INTO "entries" VALUES(5,'predecessors','"D"','[["B",2.5],["C",3]]',1797816912.65295,3);
INSERT INTO "entries" VALUES(6,'successors','"B"','[["D",2.5],["C",1]]',1.79781691265562224395e+09,3);
INSERT INTO "entries" VALUES(7,'successors','"C"','[["D",3]]',1.79781691265742254257e+09,2);
CREATE TRIGGER grow AFTER INSERT ON entries
        BEGIN UPDATE cache SET size = size + new.size; END;
CREATE TRIGGER shrink AFTER DELETE ON entries
        BEGIN UPDATE cache SET size = size - old.size; END;
COMMIT;
