SELECT run_id, tariff, valid_from, inputs_ids, working_ids
FROM heads;

COMMENT ON TABLE working.runs IS
    'Internal: the ids of each run''s rows in working.inputs and working.index_steps';
