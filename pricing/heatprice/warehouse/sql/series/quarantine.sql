SELECT received_at, origin, place, series, period, base_year, value, quality, reason, raw_sha256
FROM stored_quarantine;

COMMENT ON TABLE quarantine IS 'Values that validation kept out of the store';
COMMENT ON COLUMN quarantine.place IS 'Where in the file; empty for a typed value';
COMMENT ON COLUMN quarantine.value IS 'The value as read';
COMMENT ON COLUMN quarantine.reason IS 'The rules that its series broke';
