SELECT quality, rank
FROM derived_ranks;

COMMENT ON TABLE working.ranks IS 'Internal: a value never replaces one of a higher rank';
