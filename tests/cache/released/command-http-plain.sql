-- {"arguments": ["paths", "http://127.0.0.1:33735/plain/{vertex}", "A", "D", "--text-vertices", "-k", "3", "--simple", "--concurrency", "1", "--format", "jsonl"], "costs": [3.5, 5, 5]}
PRAGMA application_id = 1263752274;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cache (graph TEXT NOT NULL, epoch INTEGER NOT NULL, size INTEGER NOT NULL);
INSERT INTO "cache" VALUES('http http://127.0.0.1:33735 09e198b9467598f47395368af00cc12e str',0,10);
CREATE TABLE entries (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, vertex TEXT NOT NULL, value TEXT NOT NULL,
        fetched_at REAL NOT NULL, size INTEGER NOT NULL, UNIQUE (kind, vertex));
INSERT INTO "entries" VALUES(1,'resolve_vertex','"A"','"A"',1.79781692368098568917e+09,1);
INSERT INTO "entries" VALUES(2,'resolve_vertex','"D"','"D"',1.79781692368267750738e+09,1);
INSERT INTO "entries" VALUES(3,'successors','"A"','[["B",1],["C",2]]',1.7978169236834273338e+09,3);
INSERT INTO "entries" VALUES(4,'successors','"B"','[["D",2.5],["C",1]]',1.79781692368857693668e+09,3);
INSERT INTO "entries" VALUES(5,'successors','"C"','[["D",3]]',1.79781692369259357448e+09,2);
CREATE TRIGGER grow AFTER INSERT ON entries
        BEGIN UPDATE cache SET size = size + new.size; END;
CREATE TRIGGER shrink AFTER DELETE ON entries
        BEGIN UPDATE cache SET size = size - old.size; END;
COMMIT;
