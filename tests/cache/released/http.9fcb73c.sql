-- {"location": "http://127.0.0.1:38963", "costs": [3.5, 5, 5]}
PRAGMA application_id = 1263752274;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cache (graph TEXT NOT NULL, epoch INTEGER NOT NULL, size INTEGER NOT NULL);
INSERT INTO "cache" VALUES('http http://127.0.0.1:38963 aa254359375479fbd022488bdf1d7468',0,10);
CREATE TABLE entries (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, vertex TEXT NOT NULL, value TEXT NOT NULL,
        fetched_at REAL NOT NULL, size INTEGER NOT NULL, UNIQUE (kind, vertex));
INSERT INTO "entries" VALUES(1,'resolve_vertex','"A"','"A"',1.7980908022792606353e+09,1);
INSERT INTO "entries" VALUES(2,'resolve_vertex','"D"','"D"',1.79809080228038954737e+09,1);
INSERT INTO "entries" VALUES(3,'successors','"A"','[["B",1],["C",2]]',1.79809080228094267852e+09,3);
INSERT INTO "entries" VALUES(4,'successors','"B"','[["D",2.5],["C",1]]',1.79809080229042053222e+09,3);
INSERT INTO "entries" VALUES(5,'successors','"C"','[["D",3]]',1.79809080229496550556e+09,2);
CREATE TABLE settings (name TEXT PRIMARY KEY, digest TEXT NOT NULL);
INSERT INTO "settings" VALUES('url','1169a6432b24149f9e52125529cf4f59');
INSERT INTO "settings" VALUES('parse','f2941daade7199876301fe2bd8fda94f');
INSERT INTO "settings" VALUES('predecessors','2bd0d4d7b8c674048ee724ed2446cd63');
INSERT INTO "settings" VALUES('parse_predecessors','8cb6da7680242b08a2b51a46661a49d3');
INSERT INTO "settings" VALUES('cursor','fd8aa8af303a2dca42f0468808402e1e');
CREATE TRIGGER grow AFTER INSERT ON entries
        BEGIN UPDATE cache SET size = size + new.size; END;
CREATE TRIGGER shrink AFTER DELETE ON entries
        BEGIN UPDATE cache SET size = size - old.size; END;
COMMIT;
