-- {"arguments": ["paths", "http://127.0.0.1:38963/out/{vertex}", "A", "D", "--edges", "roads[].[to, km]", "-k", "3", "--simple", "--concurrency", "1", "--format", "jsonl"], "costs": [3.5, 5, 5]}
PRAGMA application_id = 1263752274;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cache (graph TEXT NOT NULL, epoch INTEGER NOT NULL, size INTEGER NOT NULL);
INSERT INTO "cache" VALUES('http http://127.0.0.1:38963 4cfd96548be2f847b5082eb6bd515d14 integer_or_text',0,10);
CREATE TABLE entries (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, vertex TEXT NOT NULL, value TEXT NOT NULL,
        fetched_at REAL NOT NULL, size INTEGER NOT NULL, UNIQUE (kind, vertex));
INSERT INTO "entries" VALUES(1,'resolve_vertex','"A"','"A"',1.79809080420227551458e+09,1);
INSERT INTO "entries" VALUES(2,'resolve_vertex','"D"','"D"',1.79809080421980285648e+09,1);
INSERT INTO "entries" VALUES(3,'successors','"A"','[["B",1],["C",2]]',1.79809080422812366485e+09,3);
INSERT INTO "entries" VALUES(4,'successors','"B"','[["D",2.5],["C",1]]',1.79809080423526263239e+09,3);
INSERT INTO "entries" VALUES(5,'successors','"C"','[["D",3]]',1.79809080424572110181e+09,2);
CREATE TRIGGER grow AFTER INSERT ON entries
        BEGIN UPDATE cache SET size = size + new.size; END;
CREATE TRIGGER shrink AFTER DELETE ON entries
        BEGIN UPDATE cache SET size = size - old.size; END;
COMMIT;
