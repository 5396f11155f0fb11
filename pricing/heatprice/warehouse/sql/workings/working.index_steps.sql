SELECT id, steps
FROM derived_index_steps
WHERE len(steps) > 0  -- DuckDB 1.0 cannot read a column of empty lists
QUALIFY row_number() OVER (PARTITION BY id) = 1;

COMMENT ON TABLE working.index_steps IS 'Internal: the steps that runs share';
