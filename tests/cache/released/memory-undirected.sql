-- {"location": "", "costs": [3.5, 5, 5]}
PRAGMA application_id = 1263752274;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cache (graph TEXT NOT NULL, epoch INTEGER NOT NULL, size INTEGER NOT NULL);
INSERT INTO "cache" VALUES('memory e2c89462b7b0635ef539303af583a5af30d20548244dbe3ce438302e414ac026',0,13);
CREATE TABLE entries (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, vertex TEXT NOT NULL, value TEXT NOT NULL,
        fetched_at REAL NOT NULL, size INTEGER NOT NULL, UNIQUE (kind, vertex));
INSERT INTO "entries" VALUES(1,'resolve_vertex','"A"','"A"',1.79781688610339069364e+09,1);
INSERT INTO "entries" VALUES(2,'prefers_two_sided','null','true',1.79781688610612559319e+09,1);
INSERT INTO "entries" VALUES(3,'resolve_vertex','"D"','"D"',1.79781688610694980615e+09,1);
INSERT INTO "entries" VALUES(4,'successors','"A"','[["B",1,{"dict":[["id",1]]}],["C",2,{"dict":[["id",1]]}]]',1.79781688610802054409e+09,3);
INSERT INTO "entries" VALUES(5,'predecessors','"D"','[["B",2.5,{"dict":[["id",1]]}],["C",3,{"dict":[["id",1]]}]]',1.79781688610933661461e+09,3);
INSERT INTO "entries" VALUES(6,'successors','"B"','[["A",1,{"dict":[["id",1]]}],["D",2.5,{"dict":[["id",1]]}],["C",1,{"dict":[["id",1]]}]]',1.79781688611056566238e+09,4);
CREATE TRIGGER grow AFTER INSERT ON entries
        BEGIN UPDATE cache SET size = size + new.size; END;
CREATE TRIGGER shrink AFTER DELETE ON entries
        BEGIN UPDATE cache SET size = size - old.size; END;
COMMIT;
