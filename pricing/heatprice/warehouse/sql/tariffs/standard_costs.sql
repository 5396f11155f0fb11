SELECT tariff, valid_from, valid_until, standard_case, kw, kwh, hundredths(net) AS net, vat_percent,
       hundredths(gross) AS gross, hundredths(mixed_net) AS mixed_net,
       hundredths(mixed_gross) AS mixed_gross, status, flags, left_out, note, run_date, run_id
FROM derived_case_costs;

COMMENT ON TABLE standard_costs IS
    'A year''s cost of the three standard cases, for each period of price_periods';
COMMENT ON COLUMN standard_costs.valid_from IS
    'First day: the run''s date, or that of a VAT change';
COMMENT ON COLUMN standard_costs.valid_until IS 'Last day, included; NULL if nothing ends it';
COMMENT ON COLUMN standard_costs.standard_case IS 'house, block of flats or business';
COMMENT ON COLUMN standard_costs.kw IS 'The case''s load';
COMMENT ON COLUMN standard_costs.kwh IS 'The case''s consumption in a year';
COMMENT ON COLUMN standard_costs.net IS
    'EUR a year at these prices, with one meter and the attributes'' defaults';
COMMENT ON COLUMN standard_costs.gross IS 'Net plus the VAT of these days, in EUR';
COMMENT ON COLUMN standard_costs.mixed_net IS 'The mixed price: net over kwh, in ct/kWh';
COMMENT ON COLUMN standard_costs.mixed_gross IS 'The mixed price: gross over kwh, in ct/kWh';
COMMENT ON COLUMN standard_costs.left_out IS
    'Prices missing from the sums, since they are agreed by contract or go by an attribute without default; else NULL';
COMMENT ON COLUMN standard_costs.note IS 'Why the tariff has no cost for this case; else NULL';
COMMENT ON COLUMN standard_costs.run_date IS 'The run''s date: valid_from in prices';
