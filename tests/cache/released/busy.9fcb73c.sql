-- {"location": "1", "costs": [5.5, 7, 8]}
PRAGMA application_id = 1263752274;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cache (graph TEXT NOT NULL, epoch INTEGER NOT NULL, size INTEGER NOT NULL);
INSERT INTO "cache" VALUES('__main__.Busy',0,10);
CREATE TABLE entries (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, vertex TEXT NOT NULL, value TEXT NOT NULL,
        fetched_at REAL NOT NULL, size INTEGER NOT NULL, UNIQUE (kind, vertex));
INSERT INTO "entries" VALUES(1,'resolve_vertex','"A"','"A"',1.79809080151308584212e+09,1);
INSERT INTO "entries" VALUES(2,'resolve_vertex','"D"','"D"',1.79809080153235983845e+09,1);
INSERT INTO "entries" VALUES(3,'successors','"A"','[["B",2],["C",3]]',1.79809080153660631176e+09,3);
INSERT INTO "entries" VALUES(4,'successors','"B"','[["D",3.5],["C",2]]',1.79809080153989410402e+09,3);
INSERT INTO "entries" VALUES(5,'successors','"C"','[["D",4]]',1.7980908015521352291e+09,2);
CREATE TABLE settings (name TEXT PRIMARY KEY, digest TEXT NOT NULL);
INSERT INTO "settings" VALUES('self.successors','97e9a1d45a7faaf79035639e306562cb');
INSERT INTO "settings" VALUES('self.successors.roads_out','1a81aba8226ee5412bd0b16ac4bc6f44');
INSERT INTO "settings" VALUES('self.successors.roads_out.toll','2af7d9cab85ec55c10e1c397b550a781');
INSERT INTO "settings" VALUES('self.successors.roads_out.EDGES','71d2432be3592e697085787084faf424');
INSERT INTO "settings" VALUES('self.closed','e1a8b83995e5b1d2e963e931c3a31b0a');
INSERT INTO "settings" VALUES('self.counts','~f899d4e40b56c18ca4f1a546b331f427');
INSERT INTO "settings" VALUES('self.headers','eca681196a9398ced3416777e6e65d46');
INSERT INTO "settings" VALUES('self.tolls','562f422aad12c5e838e277aa423c94dc');
INSERT INTO "settings" VALUES('self.url','47a8c81bab35daa9b628714b925f2c0b');
INSERT INTO "settings" VALUES('self.token','31f16d54317b3ef8ecc0c5509fa2c375');
INSERT INTO "settings" VALUES('the password in self.url','9c8bc4b9c3ef753527922152f729df3c');
INSERT INTO "settings" VALUES('self.headers.Authorization','1d7561636bed0de2fe79ab72baa9014f');
INSERT INTO "settings" VALUES('code (cpython-311)','8e09d1153c0831c1a1c733b1c65bce06');
CREATE TRIGGER grow AFTER INSERT ON entries
        BEGIN UPDATE cache SET size = size + new.size; END;
CREATE TRIGGER shrink AFTER DELETE ON entries
        BEGIN UPDATE cache SET size = size - old.size; END;
COMMIT;
