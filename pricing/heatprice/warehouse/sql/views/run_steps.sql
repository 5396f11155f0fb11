-- A working's id has three parts: that of its inputs, of its averaging, and of any moved base.
WITH indices AS (
    SELECT run_id, tariff, valid_from, unnest(working_ids) AS working_id,
           unnest(range(1, len(working_ids) + 1))::INTEGER AS part
    FROM working.runs
), index_steps AS (
    SELECT run_id, tariff, valid_from, part, subject, adjustment,
           list_concat(averaging.steps, moved_base.steps) AS steps
    FROM indices
    JOIN working.inputs ON inputs.id = working_id[1:16] AND position = 0
    LEFT JOIN working.index_steps averaging ON averaging.id = working_id[17:32]
    LEFT JOIN working.index_steps moved_base ON moved_base.id = working_id[33:]
), steps AS (
    SELECT run_id, tariff, valid_from, part, subject, NULL::INTEGER AS band,
           NULL::VARCHAR AS contract, adjustment,
           unnest(range(1, len(steps) + 1))::INTEGER AS step, unnest(steps, recursive := true)
    FROM index_steps
    UNION ALL
    SELECT run_id, tariff, valid_from, part, subject, band, contract, adjustment,
           unnest(range(1, len(kinds) + 1))::INTEGER,
           unnest(kinds), unnest(labels), unnest(workings), unnest(exacts), unnest(notes)
    FROM working.price_steps JOIN working.wordings USING (tariff, wording)
)
SELECT run_id, tariff, valid_from, part, step, subject, band, contract, adjustment, kind, label,
       working,
       CASE
           WHEN NOT contains(exact, '/') THEN try_cast(exact AS DECIMAL(38, 8))
           -- The numerator must still fit a HUGEINT when it has eight more places.
           WHEN abs(try_cast(split_part(exact, '/', 1) AS HUGEINT))
                <= '1701411834604692317316873037158'::HUGEINT
           THEN (try_cast(split_part(exact, '/', 1)::HUGEINT * 100000000
                          // try_cast(split_part(exact, '/', 2) AS HUGEINT)
                          AS DECIMAL(30, 0)) * 0.00000001)::DECIMAL(38, 8)
       END AS value,
       exact, note
FROM steps
ORDER BY tariff, valid_from, run_id, part, step;

COMMENT ON VIEW run_steps IS 'Every step of a run''s calculation';
COMMENT ON COLUMN run_steps.part IS 'Numbers the run''s indices, then its prices';
COMMENT ON COLUMN run_steps.step IS 'Position within the part';
COMMENT ON COLUMN run_steps.band IS 'The price''s band, from 1; NULL for an index';
COMMENT ON COLUMN run_steps.kind IS
    'sum, mean, factor, chained, converted, rounded, previous, operand, term, net, charged or gross';
COMMENT ON COLUMN run_steps.label IS 'The name, or the part of the formula';
COMMENT ON COLUMN run_steps.working IS 'The arithmetic with its numbers filled in';
COMMENT ON COLUMN run_steps.value IS
    'The result, cut after eight places; NULL for a figure of over 30 digits';
COMMENT ON COLUMN run_steps.exact IS 'The result exactly, as a decimal or a fraction';
COMMENT ON COLUMN run_steps.note IS 'Where it comes from, or why';
