-- {"location": "", "costs": [5.5, 7, 8]}
PRAGMA application_id = 1263752274;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cache (graph TEXT NOT NULL, epoch INTEGER NOT NULL, size INTEGER NOT NULL);
INSERT INTO "cache" VALUES('function __main__.closure.<locals>.successors',0,10);
CREATE TABLE entries (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, vertex TEXT NOT NULL, value TEXT NOT NULL,
        fetched_at REAL NOT NULL, size INTEGER NOT NULL, UNIQUE (kind, vertex));
INSERT INTO "entries" VALUES(1,'resolve_vertex','"A"','"A"',1.79809080166405034061e+09,1);
INSERT INTO "entries" VALUES(2,'resolve_vertex','"D"','"D"',1.79809080166541481013e+09,1);
INSERT INTO "entries" VALUES(3,'successors','"A"','[["B",2],["C",3]]',1.79809080166599035265e+09,3);
INSERT INTO "entries" VALUES(4,'successors','"B"','[["D",3.5],["C",2]]',1.79809080167232465739e+09,3);
INSERT INTO "entries" VALUES(5,'successors','"C"','[["D",4]]',1.79809080167278623578e+09,2);
CREATE TABLE settings (name TEXT PRIMARY KEY, digest TEXT NOT NULL);
INSERT INTO "settings" VALUES('successors','71c2f44599c9c666296cb996e8bb2117');
INSERT INTO "settings" VALUES('successors.toll','f3e5f885f0402636aebf01d8bcf40cbd');
INSERT INTO "settings" VALUES('successors.roads_out','8cd221438313bb3e98c9df6790a68160');
INSERT INTO "settings" VALUES('successors.roads_out.toll','5d637be8f78fbf017f471bd3a1903310');
INSERT INTO "settings" VALUES('successors.roads_out.EDGES','517301a7f4b7e054719eb79b09703c4e');
INSERT INTO "settings" VALUES('code (cpython-311)','00c40dce5bb77c5b65db5f8a06310f7c');
CREATE TRIGGER grow AFTER INSERT ON entries
        BEGIN UPDATE cache SET size = size + new.size; END;
CREATE TRIGGER shrink AFTER DELETE ON entries
        BEGIN UPDATE cache SET size = size - old.size; END;
COMMIT;
