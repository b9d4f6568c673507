-- {"location": "http://127.0.0.1:38963", "costs": [3.5, 5, 5]}
PRAGMA application_id = 1263752274;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cache (graph TEXT NOT NULL, epoch INTEGER NOT NULL, size INTEGER NOT NULL);
INSERT INTO "cache" VALUES('http by function 0c6501e066558ff560fb9156aca31c5c',0,10);
CREATE TABLE entries (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, vertex TEXT NOT NULL, value TEXT NOT NULL,
        fetched_at REAL NOT NULL, size INTEGER NOT NULL, UNIQUE (kind, vertex));
INSERT INTO "entries" VALUES(1,'resolve_vertex','"A"','"A"',1.79809080252867674832e+09,1);
INSERT INTO "entries" VALUES(2,'resolve_vertex','"D"','"D"',1.79809080252981448176e+09,1);
INSERT INTO "entries" VALUES(3,'successors','"A"','[["B",1],["C",2]]',1.79809080253028202053e+09,3);
INSERT INTO "entries" VALUES(4,'successors','"B"','[["D",2.5],["C",1]]',1.79809080253432393078e+09,3);
INSERT INTO "entries" VALUES(5,'successors','"C"','[["D",3]]',1.79809080253646945955e+09,2);
CREATE TABLE settings (name TEXT PRIMARY KEY, digest TEXT NOT NULL);
INSERT INTO "settings" VALUES('parse','be58e3e3dfc867ddbd72dc9a558a8dc9');
INSERT INTO "settings" VALUES('predecessors','2bd0d4d7b8c674048ee724ed2446cd63');
INSERT INTO "settings" VALUES('parse_predecessors','8cb6da7680242b08a2b51a46661a49d3');
INSERT INTO "settings" VALUES('cursor','fd8aa8af303a2dca42f0468808402e1e');
INSERT INTO "settings" VALUES('url','3a2ceaebe615a634a0ff46b5a280e9b7');
INSERT INTO "settings" VALUES('url.self','9e653009896473e03880021d9a61c834');
INSERT INTO "settings" VALUES('url.HTTPRequest','bbaf8b573202eacd28b06b56f7751e91');
INSERT INTO "settings" VALUES('url.self.url','902a10ee084448b5f215a5475f9491b5');
INSERT INTO "settings" VALUES('code (cpython-311)','1207f2dd4fcabe0cc9bb20e4474adc52');
CREATE TRIGGER grow AFTER INSERT ON entries
        BEGIN UPDATE cache SET size = size + new.size; END;
CREATE TRIGGER shrink AFTER DELETE ON entries
        BEGIN UPDATE cache SET size = size - old.size; END;
COMMIT;
