SELECT cited_at, cited_by, series, period, source, raw_sha256
FROM stored_citations;

COMMENT ON TABLE citations IS 'Corrections of a value''s source. The latest counts.';
COMMENT ON COLUMN citations.cited_at IS 'When the source was corrected';
COMMENT ON COLUMN citations.cited_by IS 'Who corrected it';
COMMENT ON COLUMN citations.source IS 'What documents cite since; series_history and values_as_of keep the old one';
