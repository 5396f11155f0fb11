SELECT fetched_at, source, origin, series, success, message, since_year, raw_sha256
FROM stored_fetches;

COMMENT ON TABLE fetches IS
    'Every download from a source, by series, also those that failed or brought nothing new';
COMMENT ON COLUMN fetches.fetched_at IS 'When the source was asked';
COMMENT ON COLUMN fetches.source IS 'genesis, eex, smard, tvv or own';
COMMENT ON COLUMN fetches.success IS
    'False if the download failed, lacked the series, or was quarantined';
COMMENT ON COLUMN fetches.message IS 'What went wrong, or why there is no value yet';
COMMENT ON COLUMN fetches.since_year IS 'The first year that GENESIS was asked for';
