SELECT tariff, wording, kinds, labels, notes
FROM derived_wordings;

COMMENT ON TABLE working.wordings IS 'Internal: the texts that the steps of several prices share';
