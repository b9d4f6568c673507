-- {"location": "", "costs": [5.5, 7, 8]}
PRAGMA application_id = 1263752274;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cache (graph TEXT NOT NULL, epoch INTEGER NOT NULL, size INTEGER NOT NULL);
INSERT INTO "cache" VALUES('memory 851ffb417f9a3497eb4126bbfc90767bb720278c2109301e013fc8c5f58be160 as Tolled',0,10);
CREATE TABLE entries (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, vertex TEXT NOT NULL, value TEXT NOT NULL,
        fetched_at REAL NOT NULL, size INTEGER NOT NULL, UNIQUE (kind, vertex));
INSERT INTO "entries" VALUES(1,'resolve_vertex','"A"','"A"',1.79809080210844707487e+09,1);
INSERT INTO "entries" VALUES(2,'resolve_vertex','"D"','"D"',1.79809080210964488981e+09,1);
INSERT INTO "entries" VALUES(3,'successors','"A"','[["B",2],["C",3]]',1.79809080211019682886e+09,3);
INSERT INTO "entries" VALUES(4,'successors','"B"','[["D",3.5],["C",2]]',1.79809080211105442041e+09,3);
INSERT INTO "entries" VALUES(5,'successors','"C"','[["D",4]]',1.79809080211145019528e+09,2);
CREATE TABLE settings (name TEXT PRIMARY KEY, digest TEXT NOT NULL);
INSERT INTO "settings" VALUES('self.successors','97e9a1d45a7faaf79035639e306562cb');
INSERT INTO "settings" VALUES('code (cpython-311)','8977a451b47e3f47493f536b21609083');
CREATE TRIGGER grow AFTER INSERT ON entries
        BEGIN UPDATE cache SET size = size + new.size; END;
CREATE TRIGGER shrink AFTER DELETE ON entries
        BEGIN UPDATE cache SET size = size - old.size; END;
COMMIT;
