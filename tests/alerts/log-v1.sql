-- An alert log of format version 1. It is frozen: never regenerate it.
BEGIN TRANSACTION;
CREATE TABLE annotation_outbox (
    position INTEGER PRIMARY KEY AUTOINCREMENT,
    episode INTEGER NOT NULL UNIQUE REFERENCES episodes ON DELETE CASCADE
);
INSERT INTO "annotation_outbox" VALUES(13,1);
INSERT INTO "annotation_outbox" VALUES(14,3);
INSERT INTO "annotation_outbox" VALUES(15,2);
CREATE TABLE cursors (
    line TEXT NOT NULL,
    section TEXT NOT NULL,
    channel TEXT NOT NULL,
    stream TEXT NOT NULL,
    sequence INTEGER NOT NULL,
    PRIMARY KEY (line, section, channel, stream)
);
INSERT INTO "cursors" VALUES('main','1P','probe','first',71);
INSERT INTO "cursors" VALUES('main','5P','probe','first',100);
INSERT INTO "cursors" VALUES('main','3P','probe','first',100);
CREATE TABLE episodes (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    line TEXT NOT NULL,
    section TEXT NOT NULL,
    cleared_s REAL,
    needs_work INTEGER NOT NULL,
    body TEXT NOT NULL
);
INSERT INTO "episodes" VALUES(1,'main','1P',NULL,1,'{"id":1,"subject":{"line":"main","type":"ballast_low","section":"1P","channel":"probe"},"origin":"analyser","kind":"probe","finding":{"type":"ballast_low","severity":"warning","start_s":1780000130.0,"end_s":1780000140.0,"message":"The ballast leaks.","measured":0.62,"limit":1.0,"unit":"Ω·km","id":"1P/ballast_low/1780000130.0"},"latest_finding_id":"1P/ballast_low/1780000130.0","first_seen_s":1780000004.0,"last_seen_s":1780000140.0,"clock_offset_s":0.0,"raised_s":1780000006.0,"due_s":1780259206.0,"presence":"gone","quiet_s":0.0,"hold_s":220.0,"returns":1,"cleared_s":null,"sections":["1P"],"paged":true,"planned":false,"recurrence":null,"acknowledged":null,"closed":null}');
INSERT INTO "episodes" VALUES(2,'main','3P',1780000102.0,0,'{"id":2,"subject":{"line":"main","type":"short","section":"3P","channel":"probe"},"origin":"analyser","kind":"probe","finding":{"type":"short","severity":"critical","start_s":1780000030.0,"end_s":1780000040.0,"message":"The ballast leaks.","measured":0.62,"limit":1.0,"unit":"Ω·km","id":"3P/short/1780000030.0"},"latest_finding_id":"3P/short/1780000030.0","first_seen_s":1780000030.0,"last_seen_s":1780000040.0,"clock_offset_s":0.0,"raised_s":1780000032.0,"due_s":1780014432.0,"presence":"gone","quiet_s":60.0,"hold_s":60.0,"returns":0,"cleared_s":1780000102.0,"sections":["3P"],"paged":true,"planned":false,"recurrence":null,"acknowledged":null,"closed":{"by":"east","at_s":1780000200.0,"note":"A wire across the rails"}}');
INSERT INTO "episodes" VALUES(3,'main','5P',NULL,1,'{"id":3,"subject":{"line":"main","type":"break","section":"5P","channel":"probe"},"origin":"analyser","kind":"probe","finding":{"type":"break","severity":"critical","start_s":1780000030.0,"end_s":1780000200.0,"message":"The ballast leaks.","measured":0.62,"limit":1.0,"unit":"Ω·km","open":true,"id":"5P/break/1780000030.0"},"latest_finding_id":"5P/break/1780000030.0","first_seen_s":1780000030.0,"last_seen_s":1780000200.0,"clock_offset_s":0.0,"raised_s":1780000032.0,"due_s":1780014432.0,"presence":"showing","quiet_s":0.0,"hold_s":60.0,"returns":0,"cleared_s":null,"sections":["5P"],"paged":true,"planned":false,"recurrence":null,"acknowledged":{"by":"east","at_s":1780000200.0,"note":"On the way"},"closed":null}');
CREATE TABLE evidence (
    episode INTEGER PRIMARY KEY REFERENCES episodes ON DELETE CASCADE,
    body TEXT NOT NULL
);
INSERT INTO "evidence" VALUES(3,'{"finding_id":"f","start_s":1780000029.0,"step_s":1.0,"unit":"V","low":[-1.0,-0.4],"high":[1.0,0.4]}');
CREATE TABLE notices (
    target TEXT NOT NULL,
    labels TEXT NOT NULL,
    episode INTEGER NOT NULL REFERENCES episodes ON DELETE CASCADE,
    PRIMARY KEY (target, labels)
);
CREATE TABLE windows (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    end_s REAL NOT NULL,
    body TEXT NOT NULL
);
INSERT INTO "windows" VALUES(1,1780008000.0,'{"id":1,"line":"main","section":"5P","start_s":1780000800.0,"end_s":1780008000.0,"by":"east","reason":"New bonds"}');
CREATE INDEX episodes_by_place ON episodes (line, section);
CREATE INDEX episodes_by_age ON episodes (needs_work, cleared_s);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('episodes',3);
INSERT INTO "sqlite_sequence" VALUES('annotation_outbox',15);
INSERT INTO "sqlite_sequence" VALUES('windows',1);
COMMIT;
PRAGMA application_id = 1381458284;
PRAGMA user_version = 1;
