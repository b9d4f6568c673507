-- {"location": "", "costs": [7.5, 9, 11]}
PRAGMA application_id = 1263752274;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cache (graph TEXT NOT NULL, epoch INTEGER NOT NULL, size INTEGER NOT NULL);
INSERT INTO "cache" VALUES('function __main__.<lambda>.<locals>.<lambda> 8a4bba39aa90fe2468f375dbaaf6b9af',0,10);
CREATE TABLE entries (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, vertex TEXT NOT NULL, value TEXT NOT NULL,
        fetched_at REAL NOT NULL, size INTEGER NOT NULL, UNIQUE (kind, vertex));
INSERT INTO "entries" VALUES(1,'resolve_vertex','"A"','"A"',1.7978168942612047195e+09,1);
INSERT INTO "entries" VALUES(2,'resolve_vertex','"D"','"D"',1.7978168942637834549e+09,1);
INSERT INTO "entries" VALUES(3,'successors','"A"','[["B",3],["C",4]]',1.79781689426443433759e+09,3);
INSERT INTO "entries" VALUES(4,'successors','"B"','[["D",4.5],["C",3]]',1.79781689426494145395e+09,3);
INSERT INTO "entries" VALUES(5,'successors','"C"','[["D",5]]',1.79781689426538705822e+09,2);
CREATE TRIGGER grow AFTER INSERT ON entries
        BEGIN UPDATE cache SET size = size + new.size; END;
CREATE TRIGGER shrink AFTER DELETE ON entries
        BEGIN UPDATE cache SET size = size - old.size; END;
COMMIT;
