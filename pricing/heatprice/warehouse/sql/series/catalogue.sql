SELECT series, name, frequency, unit, publisher, licence, genesis_table, genesis_item, evidence
FROM derived_catalogue
ORDER BY series;

COMMENT ON TABLE catalogue IS 'The known series, built in and from series.toml';
COMMENT ON COLUMN catalogue.name IS 'What the series measures';
COMMENT ON COLUMN catalogue.frequency IS 'day, month, quarter, year or step';
COMMENT ON COLUMN catalogue.publisher IS 'Who publishes it';
COMMENT ON COLUMN catalogue.licence IS 'The terms of its use';
COMMENT ON COLUMN catalogue.genesis_table IS 'Table in Destatis'' GENESIS database';
COMMENT ON COLUMN catalogue.genesis_item IS 'Item code on the current base year';
COMMENT ON COLUMN catalogue.evidence IS 'How sure the codes are: seen, reported or inferred';
