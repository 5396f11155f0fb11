SELECT run_id, tariff, valid_from, subject, name, adjustment, use, month, series, period, base_year,
       value, quality, source, known_at, raw_sha256
FROM (SELECT *, unnest(working_ids) AS working_id, unnest(range(len(working_ids))) AS part
      FROM working.runs)
JOIN working.inputs ON id = working_id[1:16]
ORDER BY tariff, valid_from, run_id, part, position;

COMMENT ON VIEW run_inputs IS 'Every value that went into a run';
COMMENT ON COLUMN run_inputs.name IS 'As the formula calls it: G, G0 or G_prev; or VAT';
COMMENT ON COLUMN run_inputs.subject IS 'The index that this belongs to, or VAT';
COMMENT ON COLUMN run_inputs.adjustment IS
    'The adjustment date that this was averaged for; for VAT, the rate''s first day';
COMMENT ON COLUMN run_inputs.use IS
    'stored, printed, printed mean, stand-in, linked stand-in, carried, link (for a factor) or vat';
COMMENT ON COLUMN run_inputs.month IS 'The month of the window that the value fills';
