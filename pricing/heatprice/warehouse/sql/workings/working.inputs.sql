SELECT inputs_id AS id, position, subject, adjustment, name, use, month, series, period, base_year,
       value, quality, source, known_at, raw_sha256
FROM derived_inputs
QUALIFY row_number() OVER (PARTITION BY inputs_id, position) = 1;

COMMENT ON TABLE working.inputs IS 'Internal: the inputs that runs share';
