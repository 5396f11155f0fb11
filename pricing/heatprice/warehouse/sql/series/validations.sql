SELECT validated_at, origin, series, rule, expectation, severity, success, checked, unexpected,
       message, raw_sha256
FROM stored_validations;

COMMENT ON TABLE validations IS
    'The result of each rule, for each series in which a file had new or changed values';
COMMENT ON COLUMN validations.validated_at IS 'When the file was validated';
COMMENT ON COLUMN validations.rule IS 'What was checked';
COMMENT ON COLUMN validations.expectation IS 'The Great Expectations class that checked it';
COMMENT ON COLUMN validations.severity IS 'error (quarantines the series) or warning';
COMMENT ON COLUMN validations.success IS 'Whether every row passed';
COMMENT ON COLUMN validations.checked IS 'Rows of the series, new and stored together';
COMMENT ON COLUMN validations.unexpected IS 'Rows that did not pass';
COMMENT ON COLUMN validations.message IS 'One line for each of them';
