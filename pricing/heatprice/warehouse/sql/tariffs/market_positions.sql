SELECT tariff, valid_from, valid_until, standard_case, kw, among, among_name, mixed_gross, rank,
       networks, lowest, lower_quartile, median, upper_quartile, highest, run_date,
       median_price_date, oldest_price_date, newest_price_date, far_apart, download_date,
       vat_percent, status, flags, note, run_id, raw_sha256
FROM derived_market_ranks JOIN derived_market_peers USING (tariff, peers)
ORDER BY tariff, valid_from, peers;

COMMENT ON TABLE market_positions IS
    'Each row of standard_costs among all networks, those of the tariff''s state and those with its fuel. Empty until a table of the platform is imported.';
COMMENT ON COLUMN market_positions.valid_from IS
    'First day: the run''s date, or that of a VAT change';
COMMENT ON COLUMN market_positions.valid_until IS 'Last day, included; NULL if nothing ends it';
COMMENT ON COLUMN market_positions.standard_case IS 'house, block of flats or business';
COMMENT ON COLUMN market_positions.kw IS 'The case''s load';
COMMENT ON COLUMN market_positions.among IS
    'all, state or fuel. The last two need [market] in heatprice.toml.';
COMMENT ON COLUMN market_positions.among_name IS 'The state or the fuel; NULL for all';
COMMENT ON COLUMN market_positions.mixed_gross IS 'The tariff''s gross mixed price, in ct/kWh';
COMMENT ON COLUMN market_positions.rank IS 'One more than the number of networks that are cheaper';
COMMENT ON COLUMN market_positions.networks IS 'How many of the group have a price for this case';
COMMENT ON COLUMN market_positions.lowest IS 'The lowest of their prices, gross in ct/kWh';
COMMENT ON COLUMN market_positions.lower_quartile IS
    'Their lower quartile, interpolated as by QUARTILE.INC';
COMMENT ON COLUMN market_positions.median IS 'Their median';
COMMENT ON COLUMN market_positions.upper_quartile IS
    'Their upper quartile, interpolated as by QUARTILE.INC';
COMMENT ON COLUMN market_positions.highest IS 'The highest of their prices';
COMMENT ON COLUMN market_positions.run_date IS 'The date of the tariff''s prices';
COMMENT ON COLUMN market_positions.median_price_date IS
    'The median of the dates of the networks'' prices';
COMMENT ON COLUMN market_positions.oldest_price_date IS 'The oldest of those dates';
COMMENT ON COLUMN market_positions.newest_price_date IS 'The newest of those dates';
COMMENT ON COLUMN market_positions.far_apart IS
    'Whether run_date lies more than 183 days from median_price_date';
COMMENT ON COLUMN market_positions.download_date IS
    'Of the table compared with: the newest from the run''s days, else the nearest';
COMMENT ON COLUMN market_positions.vat_percent IS 'The VAT in mixed_gross';
COMMENT ON COLUMN market_positions.note IS 'Why the tariff has no figure for this case; else NULL';
COMMENT ON COLUMN market_positions.raw_sha256 IS 'The download''s file in raw/';
