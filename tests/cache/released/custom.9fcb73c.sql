-- {"location": "", "costs": [5.5, 7, 8]}
PRAGMA application_id = 1263752274;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cache (graph TEXT NOT NULL, epoch INTEGER NOT NULL, size INTEGER NOT NULL);
INSERT INTO "cache" VALUES('__main__.Custom',0,10);
CREATE TABLE entries (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, vertex TEXT NOT NULL, value TEXT NOT NULL,
        fetched_at REAL NOT NULL, size INTEGER NOT NULL, UNIQUE (kind, vertex));
INSERT INTO "entries" VALUES(1,'resolve_vertex','"A"','"A"',1.7980908020285074711e+09,1);
INSERT INTO "entries" VALUES(2,'resolve_vertex','"D"','"D"',1.79809080202985882763e+09,1);
INSERT INTO "entries" VALUES(3,'successors','"A"','[["B",2],["C",3]]',1.79809080203044891355e+09,3);
INSERT INTO "entries" VALUES(4,'successors','"B"','[["D",3.5],["C",2]]',1.798090802035526514e+09,3);
INSERT INTO "entries" VALUES(5,'successors','"C"','[["D",4]]',1.79809080203598189353e+09,2);
CREATE TABLE settings (name TEXT PRIMARY KEY, digest TEXT NOT NULL);
INSERT INTO "settings" VALUES('self.successors','97e9a1d45a7faaf79035639e306562cb');
INSERT INTO "settings" VALUES('self.successors.roads_out','1a81aba8226ee5412bd0b16ac4bc6f44');
INSERT INTO "settings" VALUES('self.successors.roads_out.toll','2af7d9cab85ec55c10e1c397b550a781');
INSERT INTO "settings" VALUES('self.successors.roads_out.EDGES','71d2432be3592e697085787084faf424');
INSERT INTO "settings" VALUES('self.toll','4e5dbe279db620741de02de69250697c');
INSERT INTO "settings" VALUES('code (cpython-311)','c9ad88908be222f4c452a21dd6c764ee');
CREATE TRIGGER grow AFTER INSERT ON entries
        BEGIN UPDATE cache SET size = size + new.size; END;
CREATE TRIGGER shrink AFTER DELETE ON entries
        BEGIN UPDATE cache SET size = size - old.size; END;
COMMIT;
