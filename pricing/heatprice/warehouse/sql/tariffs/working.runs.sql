SELECT run_id, tariff, valid_from, working_ids
FROM derived_runs;

COMMENT ON TABLE working.runs IS
    'Internal: the ids of each run''s workings, whose parts name rows in working.inputs and working.index_steps';
