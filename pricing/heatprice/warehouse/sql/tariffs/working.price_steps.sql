SELECT run_id, tariff, valid_from, part, subject, band, contract, adjustment, wording, workings, exacts
FROM derived_price_steps;

COMMENT ON TABLE working.price_steps IS 'Internal: the figures of each price''s steps';
