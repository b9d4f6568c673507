-- {"location": "", "costs": [9.5, 11, 14]}
PRAGMA application_id = 1263752274;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cache (graph TEXT NOT NULL, epoch INTEGER NOT NULL, size INTEGER NOT NULL);
INSERT INTO "cache" VALUES('function __main__.roads_out bb7baf4fd5397f8dfee62b8a8e756171',0,10);
CREATE TABLE entries (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, vertex TEXT NOT NULL, value TEXT NOT NULL,
        fetched_at REAL NOT NULL, size INTEGER NOT NULL, UNIQUE (kind, vertex));
INSERT INTO "entries" VALUES(1,'resolve_vertex','"A"','"A"',1.79809080189240264894e+09,1);
INSERT INTO "entries" VALUES(2,'resolve_vertex','"D"','"D"',1.79809080189367866513e+09,1);
INSERT INTO "entries" VALUES(3,'successors','"A"','[["B",4],["C",5]]',1.79809080189419841764e+09,3);
INSERT INTO "entries" VALUES(4,'successors','"B"','[["D",5.5],["C",4]]',1.79809080189502263073e+09,3);
INSERT INTO "entries" VALUES(5,'successors','"C"','[["D",6]]',1.79809080189535522463e+09,2);
CREATE TABLE settings (name TEXT PRIMARY KEY, digest TEXT NOT NULL);
INSERT INTO "settings" VALUES('successors.func','69f381f6d6081e6cb626dc04edbf802a');
INSERT INTO "settings" VALUES('successors.toll','214418b470280bd925e9a903c4212963');
INSERT INTO "settings" VALUES('successors.func.toll','e9acc921a0ce5b3485c6858ce73c117a');
INSERT INTO "settings" VALUES('successors.func.EDGES','773e0e741be04fa9c3e36d68767dbef2');
INSERT INTO "settings" VALUES('code (cpython-311)','f91829ac6cb7c9be74b17bc10fc741fb');
CREATE TRIGGER grow AFTER INSERT ON entries
        BEGIN UPDATE cache SET size = size + new.size; END;
CREATE TRIGGER shrink AFTER DELETE ON entries
        BEGIN UPDATE cache SET size = size - old.size; END;
COMMIT;
