-- {"location": "http://127.0.0.1:38963", "costs": [3.5, 5, 5]}
PRAGMA application_id = 1263752274;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cache (graph TEXT NOT NULL, epoch INTEGER NOT NULL, size INTEGER NOT NULL);
INSERT INTO "cache" VALUES('http http://127.0.0.1:38963 78f459a75eebe529b7b03d30ac992c6c',0,14);
CREATE TABLE entries (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, vertex TEXT NOT NULL, value TEXT NOT NULL,
        fetched_at REAL NOT NULL, size INTEGER NOT NULL, UNIQUE (kind, vertex));
INSERT INTO "entries" VALUES(1,'resolve_vertex','"A"','"A"',1.79809080239835047728e+09,1);
INSERT INTO "entries" VALUES(2,'prefers_two_sided','null','true',1.79809080239966726302e+09,1);
INSERT INTO "entries" VALUES(3,'resolve_vertex','"D"','"D"',1.79809080240037918087e+09,1);
INSERT INTO "entries" VALUES(4,'successors','"A"','[["B",1],["C",2]]',1.79809080240098738672e+09,3);
INSERT INTO "entries" VALUES(5,'predecessors','"D"','[["B",2.5],["C",3]]',1.79809080240500617029e+09,3);
INSERT INTO "entries" VALUES(6,'successors','"B"','[["D",2.5],["C",1]]',1.7980908024082419872e+09,3);
INSERT INTO "entries" VALUES(7,'successors','"C"','[["D",3]]',1.79809080241062903401e+09,2);
CREATE TABLE settings (name TEXT PRIMARY KEY, digest TEXT NOT NULL);
INSERT INTO "settings" VALUES('url','1169a6432b24149f9e52125529cf4f59');
INSERT INTO "settings" VALUES('parse','be58e3e3dfc867ddbd72dc9a558a8dc9');
INSERT INTO "settings" VALUES('predecessors','2bd0d4d7b8c674048ee724ed2446cd63');
INSERT INTO "settings" VALUES('parse_predecessors','bc7f678473d79cc6ec20ccfbf80d95dd');
INSERT INTO "settings" VALUES('cursor','fd8aa8af303a2dca42f0468808402e1e');
INSERT INTO "settings" VALUES('code (cpython-311)','14f60a3e568709d594b274cec1e259aa');
CREATE TRIGGER grow AFTER INSERT ON entries
        BEGIN UPDATE cache SET size = size + new.size; END;
CREATE TRIGGER shrink AFTER DELETE ON entries
        BEGIN UPDATE cache SET size = size - old.size; END;
COMMIT;
