-- {"location": "postgresql://postgres@127.0.0.1:37559/postgres", "costs": [3.5, 5.0, 5.0]}
PRAGMA application_id = 1263752274;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cache (graph TEXT NOT NULL, epoch INTEGER NOT NULL, size INTEGER NOT NULL);
INSERT INTO "cache" VALUES('sql postgresql://127.0.0.1:37559/postgres roads 14356453f0f210a6d85491d460a645b1',0,14);
CREATE TABLE entries (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, vertex TEXT NOT NULL, value TEXT NOT NULL,
        fetched_at REAL NOT NULL, size INTEGER NOT NULL, UNIQUE (kind, vertex));
INSERT INTO "entries" VALUES(1,'resolve_vertex','"A"','"A"',1.79781690367684745786e+09,1);
INSERT INTO "entries" VALUES(2,'prefers_two_sided','null','true',1.79781690373631739617e+09,1);
INSERT INTO "entries" VALUES(3,'resolve_vertex','"D"','"D"',1.79781690373683500283e+09,1);
INSERT INTO "entries" VALUES(4,'successors','"A"','[["B",1.0,{"dict":[["id",0]]}],["C",2.0,{"dict":[["id",2]]}]]',1.79781690374079108235e+09,3);
INSERT INTO "entries" VALUES(5,'predecessors','"D"','[["B",2.5,{"dict":[["id",1]]}],["C",3.0,{"dict":[["id",3]]}]]',1.79781690374305462834e+09,3);
INSERT INTO "entries" VALUES(6,'successors','"B"','[["C",1.0,{"dict":[["id",4]]}],["D",2.5,{"dict":[["id",1]]}]]',1.79781690374550127986e+09,3);
INSERT INTO "entries" VALUES(7,'successors','"C"','[["D",3.0,{"dict":[["id",3]]}]]',1.79781690374550127986e+09,2);
CREATE TRIGGER grow AFTER INSERT ON entries
        BEGIN UPDATE cache SET size = size + new.size; END;
CREATE TRIGGER shrink AFTER DELETE ON entries
        BEGIN UPDATE cache SET size = size - old.size; END;
COMMIT;
