-- {"location": "postgresql://postgres@127.0.0.1:37559/postgres", "costs": [2, 2, 3]}
PRAGMA application_id = 1263752274;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cache (graph TEXT NOT NULL, epoch INTEGER NOT NULL, size INTEGER NOT NULL);
INSERT INTO "cache" VALUES('sql postgresql://127.0.0.1:37559/postgres roads 25864cd35f92a54af4964bd57264fe6b',0,14);
CREATE TABLE entries (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, vertex TEXT NOT NULL, value TEXT NOT NULL,
        fetched_at REAL NOT NULL, size INTEGER NOT NULL, UNIQUE (kind, vertex));
INSERT INTO "entries" VALUES(1,'resolve_vertex','"A"','"A"',1.79781690719304704665e+09,1);
INSERT INTO "entries" VALUES(2,'prefers_two_sided','null','true',1.79781690730304598811e+09,1);
INSERT INTO "entries" VALUES(3,'resolve_vertex','"D"','"D"',1.79781690730362963678e+09,1);
INSERT INTO "entries" VALUES(4,'successors','"A"','[["B",1],["C",1]]',1.79781690730923986434e+09,3);
INSERT INTO "entries" VALUES(5,'predecessors','"D"','[["B",1],["C",1]]',1797816907.31198,3);
INSERT INTO "entries" VALUES(6,'successors','"B"','[["C",1],["D",1]]',1.79781690731433939928e+09,3);
INSERT INTO "entries" VALUES(7,'successors','"C"','[["D",1]]',1.79781690731433939928e+09,2);
CREATE TRIGGER grow AFTER INSERT ON entries
        BEGIN UPDATE cache SET size = size + new.size; END;
CREATE TRIGGER shrink AFTER DELETE ON entries
        BEGIN UPDATE cache SET size = size - old.size; END;
COMMIT;
