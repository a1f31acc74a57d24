-- levels.sqlite, format version 1. Times are Unix time on the collectors' clocks.

-- `layout` names the values of a fresh row, and `scale` is what the samples were multiplied by.
CREATE TABLE channels (
    id INTEGER PRIMARY KEY,
    line TEXT NOT NULL,
    section TEXT NOT NULL,
    channel TEXT NOT NULL,
    layout TEXT NOT NULL,
    scale TEXT NOT NULL,
    UNIQUE (line, section, channel)
);

-- Rows as they came, until their hour is over: two float64 times, then a float32 for each name.
CREATE TABLE fresh (channel INTEGER NOT NULL, rows BLOB NOT NULL);
CREATE INDEX fresh_by_channel ON fresh (channel);

-- Packed cells of `cell_s` seconds. A chunk's number counts chunks of its tier from 1970.
CREATE TABLE chunks (
    channel INTEGER NOT NULL,
    value TEXT NOT NULL,
    cell_s INTEGER NOT NULL,
    number INTEGER NOT NULL,
    cells BLOB NOT NULL,
    UNIQUE (channel, value, cell_s, number)
);

-- `weight_s` is the length of the piece that the residual was taken from.
CREATE TABLE passages (
    channel INTEGER NOT NULL,
    end_s REAL NOT NULL,
    start_s REAL NOT NULL,
    residual REAL,
    highest REAL,
    weight_s REAL NOT NULL,
    open INTEGER NOT NULL,
    PRIMARY KEY (channel, end_s)
) WITHOUT ROWID;

-- An occupancy that began at such a time is an alert's doing, and no passage.
CREATE TABLE falls (
    channel INTEGER NOT NULL,
    at_s REAL NOT NULL,
    alert INTEGER NOT NULL,
    PRIMARY KEY (channel, at_s, alert)
) WITHOUT ROWID;

-- Seconds that an alert keeps from expiring, until `until_s` or, if that is null, while it needs
-- work. `wants_samples` is 1 until the samples around `at_s` have been copied.
CREATE TABLE pins (
    alert INTEGER NOT NULL,
    channel INTEGER NOT NULL,
    at_s REAL NOT NULL,
    raised_s REAL NOT NULL,
    until_s REAL,
    wants_samples INTEGER NOT NULL,
    PRIMARY KEY (alert, channel)
) WITHOUT ROWID;
CREATE INDEX pins_by_channel ON pins (channel, at_s);
CREATE INDEX pins_waiting ON pins (alert) WHERE wants_samples;

-- The first result in each partition that this folder may not hold yet.
CREATE TABLE positions (
    topic TEXT NOT NULL,
    partition INTEGER NOT NULL,
    position INTEGER NOT NULL,
    PRIMARY KEY (topic, partition)
) WITHOUT ROWID;
