SELECT day AS download_date, is_newest, state, town, company, network, house_ct_per_kwh,
       flats_ct_per_kwh, business_ct_per_kwh, price_date, cycle, size, fuels, note, origin, place,
       raw_sha256
FROM derived_networks;

COMMENT ON TABLE market_networks IS
    'Every row of every imported table of the price transparency platform, unless it is withdrawn';
COMMENT ON COLUMN market_networks.download_date IS
    'The day of the download, by --valid-from or the file; else its latest price_date that had begun';
COMMENT ON COLUMN market_networks.is_newest IS 'Whether the row is of the newest download';
COMMENT ON COLUMN market_networks.state IS 'The federal state';
COMMENT ON COLUMN market_networks.town IS 'The town';
COMMENT ON COLUMN market_networks.company IS 'The supplier';
COMMENT ON COLUMN market_networks.network IS 'The network''s name';
COMMENT ON COLUMN market_networks.house_ct_per_kwh IS
    'Gross mixed price for 15 kW and 27,000 kWh; NULL if there is none to use';
COMMENT ON COLUMN market_networks.flats_ct_per_kwh IS
    'Gross mixed price for 160 kW and 288,000 kWh; NULL if there is none to use';
COMMENT ON COLUMN market_networks.business_ct_per_kwh IS
    'Gross mixed price for 600 kW and 1,080,000 kWh; NULL if there is none to use';
COMMENT ON COLUMN market_networks.price_date IS 'When the prices were last adjusted';
COMMENT ON COLUMN market_networks.cycle IS 'How often they are adjusted, in the platform''s words';
COMMENT ON COLUMN market_networks.size IS
    'The network''s class of capacity, in the platform''s words';
COMMENT ON COLUMN market_networks.fuels IS 'Its sources of heat; the platform gives no shares';
COMMENT ON COLUMN market_networks.note IS 'What of the row could not be used, and why; else NULL';
COMMENT ON COLUMN market_networks.place IS 'The row''s place in the file';
