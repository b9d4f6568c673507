-- {"location": "roads.csv", "costs": [3.5, 5, 5]}
PRAGMA application_id = 1263752274;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cache (graph TEXT NOT NULL, epoch INTEGER NOT NULL, size INTEGER NOT NULL);
INSERT INTO "cache" VALUES('memory 851ffb417f9a3497eb4126bbfc90767bb720278c2109301e013fc8c5f58be160',0,12);
CREATE TABLE entries (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, vertex TEXT NOT NULL, value TEXT NOT NULL,
        fetched_at REAL NOT NULL, size INTEGER NOT NULL, UNIQUE (kind, vertex));
INSERT INTO "entries" VALUES(1,'resolve_vertex','"A"','"A"',1.7978168878961734772e+09,1);
INSERT INTO "entries" VALUES(2,'prefers_two_sided','null','true',1.79781688790080642703e+09,1);
INSERT INTO "entries" VALUES(3,'resolve_vertex','"D"','"D"',1.79781688790142607685e+09,1);
INSERT INTO "entries" VALUES(4,'successors','"A"','[["B",1],["C",2]]',1.79781688790273356439e+09,3);
INSERT INTO "entries" VALUES(5,'predecessors','"D"','[["B",2.5],["C",3]]',1.79781688790348219875e+09,3);
INSERT INTO "entries" VALUES(6,'successors','"B"','[["D",2.5],["C",1]]',1.79781688790432357793e+09,3);
CREATE TRIGGER grow AFTER INSERT ON entries
        BEGIN UPDATE cache SET size = size + new.size; END;
CREATE TRIGGER shrink AFTER DELETE ON entries
        BEGIN UPDATE cache SET size = size - old.size; END;
COMMIT;
