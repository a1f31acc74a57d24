-- From format version 1 to 2. A new log goes through both files.

-- What people did about an alert. A row goes only when its episode expires.
CREATE TABLE actions (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    episode INTEGER NOT NULL REFERENCES episodes ON DELETE CASCADE,
    body TEXT NOT NULL
);
CREATE INDEX actions_by_episode ON actions (episode);
CREATE TRIGGER actions_stay_as_written BEFORE UPDATE ON actions
BEGIN SELECT RAISE(ABORT, 'actions are only added'); END;
CREATE TRIGGER actions_stay BEFORE DELETE ON actions
WHEN EXISTS (SELECT 1 FROM episodes WHERE id = old.episode)
BEGIN SELECT RAISE(ABORT, 'actions are only added'); END;

INSERT INTO actions (episode, body)
SELECT episodes.id, json_set(signature.value, '$.action', signature.key)
FROM episodes, json_each(episodes.body) AS signature
WHERE signature.key IN ('acknowledged', 'closed') AND signature.type = 'object'
ORDER BY episodes.id, signature.key;

-- Requests that were carried out, so that a retry changes nothing.
CREATE TABLE requests (
    id TEXT PRIMARY KEY,
    at_s REAL NOT NULL,
    outcome INTEGER NOT NULL
);

-- When each episode stood, for every section that it covers, and for its line under the empty name.
CREATE TABLE covers (
    line TEXT NOT NULL,
    section TEXT NOT NULL,
    episode INTEGER NOT NULL REFERENCES episodes ON DELETE CASCADE,
    started_s REAL NOT NULL,
    ended_s REAL,
    PRIMARY KEY (line, section, episode)
) WITHOUT ROWID;
CREATE INDEX covers_by_episode ON covers (episode);

INSERT OR IGNORE INTO covers
SELECT line, place.value, episodes.id,
    min(json_extract(body, '$.first_seen_s') + json_extract(body, '$.clock_offset_s'),
        json_extract(body, '$.raised_s')),
    min(json_extract(body, '$.last_seen_s') + json_extract(body, '$.clock_offset_s'), cleared_s)
FROM episodes, json_each(json_insert(json_extract(body, '$.sections'), '$[#]', '')) AS place;
DROP INDEX episodes_by_place;

-- Whether Alertmanager ever took it. Version 1 did not know, and told nobody of the past.
ALTER TABLE notices ADD COLUMN delivered INTEGER NOT NULL DEFAULT 1;

-- Each line's model, and what its channels have told it since.
CREATE TABLE line_states (line TEXT PRIMARY KEY, body BLOB NOT NULL);
CREATE TABLE line_events (line TEXT NOT NULL, until_s REAL NOT NULL, body BLOB NOT NULL);
