-- {"location": "", "costs": [7.5, 9, 11]}
PRAGMA application_id = 1263752274;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cache (graph TEXT NOT NULL, epoch INTEGER NOT NULL, size INTEGER NOT NULL);
INSERT INTO "cache" VALUES('function __main__.<lambda>.<locals>.<lambda> 8a4bba39aa90fe2468f375dbaaf6b9af',0,10);
CREATE TABLE entries (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, vertex TEXT NOT NULL, value TEXT NOT NULL,
        fetched_at REAL NOT NULL, size INTEGER NOT NULL, UNIQUE (kind, vertex));
INSERT INTO "entries" VALUES(1,'resolve_vertex','"A"','"A"',1.79809080177434754375e+09,1);
INSERT INTO "entries" VALUES(2,'resolve_vertex','"D"','"D"',1.79809080178029322624e+09,1);
INSERT INTO "entries" VALUES(3,'successors','"A"','[["B",3],["C",4]]',1.79809080178095507616e+09,3);
INSERT INTO "entries" VALUES(4,'successors','"B"','[["D",4.5],["C",3]]',1.79809080178210902215e+09,3);
INSERT INTO "entries" VALUES(5,'successors','"C"','[["D",5]]',1.79809080178247785572e+09,2);
CREATE TABLE settings (name TEXT PRIMARY KEY, digest TEXT NOT NULL);
INSERT INTO "settings" VALUES('successors (cpython-311)','5a16b79a489b613127df138ebfab0c7f');
INSERT INTO "settings" VALUES('successors.roads_out','8cd221438313bb3e98c9df6790a68160');
INSERT INTO "settings" VALUES('successors.roads_out.toll','5d637be8f78fbf017f471bd3a1903310');
INSERT INTO "settings" VALUES('successors.roads_out.EDGES','517301a7f4b7e054719eb79b09703c4e');
INSERT INTO "settings" VALUES('code (cpython-311)','905002f88fa6dc1ef352c85a9a90ee9d');
CREATE TRIGGER grow AFTER INSERT ON entries
        BEGIN UPDATE cache SET size = size + new.size; END;
CREATE TRIGGER shrink AFTER DELETE ON entries
        BEGIN UPDATE cache SET size = size - old.size; END;
COMMIT;
