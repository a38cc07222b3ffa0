CREATE TABLE IF NOT EXISTS users (
    id          TEXT PRIMARY KEY,
    email       TEXT NOT NULL,
    email_index TEXT NOT NULL UNIQUE,
    hash        TEXT NOT NULL
);
CREATE TABLE IF NOT EXISTS sessions (
    digest  TEXT PRIMARY KEY,
    user_id TEXT NOT NULL REFERENCES users,
    expires INTEGER NOT NULL
);
CREATE TABLE IF NOT EXISTS recovery_codes (
    digest  TEXT PRIMARY KEY,
    user_id TEXT NOT NULL REFERENCES users
);
