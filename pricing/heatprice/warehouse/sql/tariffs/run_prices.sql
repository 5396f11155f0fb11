SELECT tariff, valid_from, price, band, unit, formula_net, net, gross, status, run_id, name,
       up_to_kw, adjustment, coalesce(own_vat, vat_on_heat) AS vat_percent, flags, contract,
       contract_start, bands_by, up_to
FROM derived_prices;

COMMENT ON TABLE run_prices IS
    'The prices of every stored run, superseded and per-contract ones included';
COMMENT ON COLUMN run_prices.gross IS
    'Net plus the VAT in force on valid_from, or on a later contract_start';
COMMENT ON COLUMN run_prices.name IS 'The price''s name on the sheet';
