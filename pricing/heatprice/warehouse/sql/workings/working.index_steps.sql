SELECT id, steps
FROM derived_index_steps
QUALIFY row_number() OVER (PARTITION BY id) = 1;

COMMENT ON TABLE working.index_steps IS 'Internal: the steps that runs share';
