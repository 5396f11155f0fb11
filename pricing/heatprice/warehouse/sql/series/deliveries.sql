SELECT received_at, channel, origin, layout, series, base_year, first_period, last_period,
       published_on, accepted, new, revised, unchanged, passed_over, raw_sha256, received_from
FROM stored_deliveries;

COMMENT ON TABLE deliveries IS 'What each import and fetch brought, by series and base year';
COMMENT ON COLUMN deliveries.channel IS 'import, inbox or fetch';
COMMENT ON COLUMN deliveries.layout IS 'The layout that the file was recognised as';
COMMENT ON COLUMN deliveries.first_period IS 'The file''s first period';
COMMENT ON COLUMN deliveries.last_period IS 'The file''s last period';
COMMENT ON COLUMN deliveries.published_on IS 'The file''s own date, if it has one';
COMMENT ON COLUMN deliveries.accepted IS 'False if the series was quarantined';
COMMENT ON COLUMN deliveries.new IS 'Values for periods that had none';
COMMENT ON COLUMN deliveries.revised IS 'Values whose value, quality or until changed';
COMMENT ON COLUMN deliveries.unchanged IS 'Values that were already stored';
COMMENT ON COLUMN deliveries.passed_over IS
    'Values that differ from a stored one of higher quality or later publication, or only repeat an earlier version of their file';
COMMENT ON COLUMN deliveries.received_from IS
    'Who entered it: the name in --by, the login on the page, or the system account';
