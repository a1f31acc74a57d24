-- The alert log, format version 1. Each `body` is JSON. Times are Unix time.

CREATE TABLE episodes (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    line TEXT NOT NULL,
    section TEXT NOT NULL,
    cleared_s REAL,
    needs_work INTEGER NOT NULL,
    body TEXT NOT NULL
);
CREATE INDEX episodes_by_place ON episodes (line, section);
CREATE INDEX episodes_by_age ON episodes (needs_work, cleared_s);

CREATE TABLE evidence (
    episode INTEGER PRIMARY KEY REFERENCES episodes ON DELETE CASCADE,
    body TEXT NOT NULL
);

-- How far each stream had been read when the episodes last changed.
CREATE TABLE cursors (
    line TEXT NOT NULL,
    section TEXT NOT NULL,
    channel TEXT NOT NULL,
    stream TEXT NOT NULL,
    sequence INTEGER NOT NULL,
    PRIMARY KEY (line, section, channel, stream)
);

CREATE TABLE windows (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    end_s REAL NOT NULL,
    body TEXT NOT NULL
);

-- Label sets that an Alertmanager may hold as firing, and that must be resolved one day.
CREATE TABLE notices (
    target TEXT NOT NULL,
    labels TEXT NOT NULL,
    episode INTEGER NOT NULL REFERENCES episodes ON DELETE CASCADE,
    PRIMARY KEY (target, labels)
);

-- Episodes whose annotation in Grafana is missing or out of date.
CREATE TABLE annotation_outbox (
    position INTEGER PRIMARY KEY AUTOINCREMENT,
    episode INTEGER NOT NULL UNIQUE REFERENCES episodes ON DELETE CASCADE
);
