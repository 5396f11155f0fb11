SELECT tariff, valid_from, run_id, status, doubt, explanation, accepted_by, accepted_at,
       accepted_because
FROM derived_doubts
ORDER BY tariff, valid_from, doubt, explanation;

COMMENT ON TABLE doubts IS
    'What only a person can tell about each approved or newest run, by today''s values and files';
COMMENT ON COLUMN doubts.doubt IS 'The name by which it is accepted, such as rebasing:G';
COMMENT ON COLUMN doubts.explanation IS 'What it is about, with any alternative prices';
COMMENT ON COLUMN doubts.accepted_by IS 'Who has accepted it; NULL while it is open';
COMMENT ON COLUMN doubts.accepted_at IS 'When it was accepted, with this run or an earlier one';
COMMENT ON COLUMN doubts.accepted_because IS 'The reason that they gave';
