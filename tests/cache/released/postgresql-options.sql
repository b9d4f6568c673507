-- {"location": "postgresql://postgres@127.0.0.1:37559/postgres", "costs": [3.5, 5.0, 5.0]}
PRAGMA application_id = 1263752274;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cache (graph TEXT NOT NULL, epoch INTEGER NOT NULL, size INTEGER NOT NULL);
INSERT INTO "cache" VALUES('sql postgresql://127.0.0.1:37559/postgres roads 29bbe87167bc17aa756bcd336b8a212d',0,17);
CREATE TABLE entries (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, vertex TEXT NOT NULL, value TEXT NOT NULL,
        fetched_at REAL NOT NULL, size INTEGER NOT NULL, UNIQUE (kind, vertex));
INSERT INTO "entries" VALUES(1,'resolve_vertex','"A"','"A"',1.79781690545791459083e+09,1);
INSERT INTO "entries" VALUES(2,'prefers_two_sided','null','true',1.79781690552424621579e+09,1);
INSERT INTO "entries" VALUES(3,'resolve_vertex','"D"','"D"',1.79781690552474904057e+09,1);
INSERT INTO "entries" VALUES(4,'successors','"A"','[["B",1.0],["C",2.0]]',1.79781690552838897701e+09,3);
INSERT INTO "entries" VALUES(5,'predecessors','"D"','[["B",2.5],["C",3.0]]',1.79781690553244328503e+09,3);
INSERT INTO "entries" VALUES(6,'successors','"B"','[["A",1.0],["C",1.0],["D",2.5]]',1.79781690553450393681e+09,4);
INSERT INTO "entries" VALUES(7,'successors','"C"','[["A",2.0],["B",1.0],["D",3.0]]',1.79781690553450393681e+09,4);
CREATE TRIGGER grow AFTER INSERT ON entries
        BEGIN UPDATE cache SET size = size + new.size; END;
CREATE TRIGGER shrink AFTER DELETE ON entries
        BEGIN UPDATE cache SET size = size - old.size; END;
COMMIT;
