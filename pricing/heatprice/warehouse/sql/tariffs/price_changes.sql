SELECT tariff, price, band, valid_from, cause.kind, cause.name, cause.series, cause.role,
       eighth_places(cause.amount) AS contribution, unit, old_net, net, net - old_net AS change,
       fuel_share_percent, status, flags, old_valid_from, old_status, run_id
FROM (SELECT *, unnest(causes) AS cause
      FROM (SELECT * REPLACE (old_net::DECIMAL(20, 6) AS old_net),
                   eighth_places(fuel_share) AS fuel_share_percent
            FROM derived_changes));

COMMENT ON TABLE price_changes IS
    'What moved each price: one row for each index, for any other cause, and for rounding';
COMMENT ON COLUMN price_changes.kind IS
    'index; price (another that the formula takes); interaction (of indices that multiply, or a cap); threshold (held back, or caught up); waiver; departure (the old price was not the formula''s); new clause (a new formula would not have given the old price); unsplit (no common formula); or rounding';
COMMENT ON COLUMN price_changes.name IS 'The index or other price, as the formula calls it';
COMMENT ON COLUMN price_changes.role IS 'fuel or market, where the tariff gives the index one';
COMMENT ON COLUMN price_changes.contribution IS
    'Its part of change, cut after eight places. Rounding takes the rest, so the sum is exact.';
COMMENT ON COLUMN price_changes.old_net IS
    'The net price before; for a first run, or after a missing one, the price that the formula starts from';
COMMENT ON COLUMN price_changes.change IS 'net minus old_net, repeated on each of its rows';
COMMENT ON COLUMN price_changes.fuel_share_percent IS
    'The fuels'' share of the change by the formula (§ 24 (4) AVBFernwärmeV), repeated on each row; NULL where the letter gives none';
COMMENT ON COLUMN price_changes.flags IS
    'Kinds of flagged input of this run and of the one before, as in prices; NULL if none';
COMMENT ON COLUMN price_changes.old_valid_from IS 'The date of old_net; NULL for the base price';
COMMENT ON COLUMN price_changes.old_status IS
    'The status of the run before; NULL if old_net is not a run''s';
